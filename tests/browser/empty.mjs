// Before the first scan, every page says how to start.

import assert from "node:assert/strict";
import { browse, open, signIn } from "./support.mjs";

await browse(async (page, link) => {
  await signIn(page, link);
  for (const address of [
    "/",
    "/search?q=vpc",
    "/repositories",
    "/graph",
    "/findings",
    "/activity",
    "/status",
  ]) {
    await open(page, address);
    assert.match(await page.innerText("main"), /usedby serve PATH/, address);
  }
});
