// From a repository's file graph to a file, and on to a symbol.

import assert from "node:assert/strict";
import { assertFitsWidth, browse, follow, open, PHONE, signIn, texts } from "./support.mjs";

await browse(async (page, link, markup) => {
  await signIn(page, link);
  await open(page, "/repository?name=acme/shop");
  assert.equal(await page.locator("#code .node").count(), 3);
  assert.deepEqual(await texts(page, "#hotspots a"), ["tax.py"]);

  await follow(page, () => page.click("#code .node.warn"));
  assert.deepEqual(await texts(page, "#importers a"), ["main.py", markup]);
  assert.equal(await page.locator("main img, [onerror]").count(), 0);

  await follow(page, () => page.click("#symbols a"));
  assert.deepEqual(await texts(page, "h1"), ["tax.py::rate"]);
  assert.deepEqual(await texts(page, "#callers a"), ["main.py"]);
  await page.setViewportSize(PHONE);
  await assertFitsWidth(page);
});
