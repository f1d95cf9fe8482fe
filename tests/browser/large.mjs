// The pictures of an organisation that is far too large to draw.

import assert from "node:assert/strict";
import { browse, follow, open, PHONE, signIn } from "./support.mjs";

/** Type of 12 pixels is then 9. */
const LEAST_SCALE = 0.74;

/** @param {import("./support.mjs").Page} page */
async function assertLegible(page) {
  const boxes = await page
    .locator(".node rect")
    .evaluateAll((all) => all.map((box) => box.getBoundingClientRect().toJSON()));
  assert(boxes.length > 10 && boxes.length <= 60, `${page.url()} draws ${boxes.length} boxes`);
  const scale = boxes[0].width / Number(await page.getAttribute(".node rect", "width"));
  assert(scale >= LEAST_SCALE, `${page.url()} starts too small to read`);
  for (const [index, a] of boxes.entries()) {
    const overlaps = (/** @type {DOMRect} */ b) =>
      a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    assert(!boxes.slice(0, index).some(overlaps), `${page.url()} covers a box`);
  }
}

await browse(async (page, link) => {
  await signIn(page, link);
  await open(page, "/graph");
  await assertLegible(page);
  assert.match(await page.innerText("#graph .hint"), /of 1,000 repositories are drawn/);
  await follow(page, () => page.locator(".node").first().press("Enter"));
  await assertLegible(page);
  await follow(page, () => page.click("text=Who uses it"));
  await assertLegible(page);
  await page.setViewportSize({ ...PHONE, width: 240 });
  await page.reload();
  const consumer = (await page.locator(".node rect").nth(1).boundingBox()) ?? assert.fail("it is not drawn");
  assert(consumer.x > 0 && consumer.x + consumer.width < 224, "a phone shows the consumers first");
  await follow(page, () => page.locator(".node.rest").first().press("Enter"));
  assert.equal(await page.locator("#reached tbody tr").count(), 25);
});
