// Every page that shows a repository whose paths, versions and owners are markup.

import assert from "node:assert/strict";
import { browse, exported, open, signIn } from "./support.mjs";

await browse(async (page, link, folder, version) => {
  await signIn(page, link);
  const artifact = `/artifact?${new URLSearchParams({ name: `acme/net//${folder}` })}`;
  /** @type {[string, string[]][]} */
  const expected = [
    ["/", [folder, version]],
    ["/activity", [folder, version]],
    ["/status", [`${folder}/broken.tf`]],
    ["/findings", [`${folder}/main.tf:1`, `${folder}/broken.tf`, version]],
    ["/findings?name=acme/app&code=unreadable-file&severity=error", [`${folder}/broken.tf`]],
    ["/repositories", []],
    ["/graph?around=acme/app", []],
    ["/search?q=script", [folder]],
    [`/search?${new URLSearchParams({ q: version })}`, [version]],
    ["/repository?name=acme/net", [folder, version]],
    ["/repository?name=acme/app", [`${folder}/main.tf:1`, `${folder}/broken.tf`, version]],
    [artifact.replace("?", "/blast-radius?"), [`${folder}/main.tf:1`, version]],
    [`${artifact}&${new URLSearchParams({ range: version, team: version })}`, [version]],
    [artifact.replace("/artifact", "/exposure"), [`${folder}/main.tf:1`, version]],
    [artifact, [`${folder}/main.tf:1`, version]],
  ];
  for (const [address, phrases] of expected) {
    await open(page, address);
    const text = await page.innerText("main");
    for (const phrase of phrases) assert(text.includes(phrase), `${address} does not show ${phrase}`);
    assert.equal(await page.locator("body script, main img, [onerror]").count(), 0, address);
  }
  assert.match(await exported(page), /,'=1\+1\/main\.tf,/, "a spreadsheet would run the path");

  assert.equal((await page.goto(`/repository?${new URLSearchParams({ name: version })}`))?.status(), 404);
  assert.equal(await page.locator("body script, [onerror]").count(), 0);
});
