// A person's way through the web app, on the organisation that tests/e2e/web.rs makes.

import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { assertFitsWidth, browse, exported, follow, open, PHONE, texts } from "./support.mjs";

/** @typedef {import("./support.mjs").Page} Page */

const VPC = "/artifact?name=acme/vpc";

/**
 * @param {Page} page
 * @param {string} key
 */
async function signIn(page, key) {
  await open(page, VPC);
  assert.deepEqual(await texts(page, "h1"), ["Sign in"]);
  await page.getByLabel("API key").fill("usedby_wrong");
  await follow(page, () => page.keyboard.press("Enter"));
  assert.deepEqual(await texts(page, "[role=alert]"), ["That key is unknown or revoked."]);
  await page.getByLabel("API key").fill(key);
  await follow(page, () => page.keyboard.press("Enter"));
  assert.deepEqual(await texts(page, "h1"), ["acme/vpc"], "a shared address outlives signing in");
}

/** @param {Page} page */
async function search(page) {
  const ask = async (/** @type {string} */ text) => {
    await page.keyboard.press("/");
    await page.keyboard.insertText(text);
    await follow(page, () => page.keyboard.press("Enter"));
  };
  const spellings = [
    "vpc",
    "git@github.com:Acme/VPC.git",
    'source = "git::https://github.com/acme/vpc.git?ref=v1.0.0"',
    'module "network" { source = "github.com/acme/vpc" }',
    "https://github.com/acme/vpc/blob/main/main.tf",
  ];
  for (const spelling of spellings) {
    await ask(spelling);
    assert.deepEqual(await texts(page, "h1"), ["acme/vpc"], spelling);
  }
  await ask("acme clust");
  assert.deepEqual(await texts(page, "#repositories li .name"), ["acme/cluster"]);
  await ask("nothing-like-it");
  assert.match(await page.innerText(".empty"), /Try a shorter part/);

  await open(page, "/");
  await page.keyboard.type("clu");
  await page.locator('#suggestions option:text-is("github.com/acme/cluster")').waitFor({ state: "attached" });
  // The list is the browser's own and cannot be driven, so this does what choosing from it does.
  await page.locator("input[name=q]").fill("github.com/acme/cluster");
  await follow(page, () => page.locator("input[name=q]").dispatchEvent("input"));
  assert.deepEqual(await texts(page, "h1"), ["acme/cluster"]);
}

/** @param {Page} page */
async function readConsumers(page) {
  await open(page, VPC);
  assert.deepEqual(await texts(page, ".stats b"), ["2", "1", "1", "3"]);
  assert.deepEqual(await texts(page, "#versions li"), ["v2.0.0 latest 1", "v1.0.0 1"]);
  assert.deepEqual(await texts(page, "#teams li"), ["@acme/data 1", "@acme/infra 1"]);
  assert.deepEqual((await texts(page, "#consumers tbody tr")).sort(), [
    "acme/cluster main.tf:3 v1.0.0 Pinned @acme/infra",
    "acme/lake main.tf:1 main → v2.0.0 Moves at once @acme/data",
  ]);
  const line = await page.getByRole("link", { name: "main.tf:3" }).getAttribute("href");
  assert.match(line ?? "", /\/acme\/cluster\/blob\/[0-9a-f]{40}\/main\.tf#L3$/);
  assert.equal(await page.locator("#radius .node").count(), 4);

  await follow(page, () => page.locator("#teams a", { hasText: "@acme/infra" }).click());
  await page.reload();
  assert.deepEqual(await texts(page, "#consumers td:first-child"), ["acme/cluster"]);
  const [header, ...rows] = (await exported(page)).trimEnd().split("\n");
  assert.match(header ?? "", /^repo,commit,file,line,/);
  assert.deepEqual(
    rows.map((row) => row.split(",")[0]),
    ["github.com/acme/cluster"],
  );

  await follow(page, () => page.click("text=List the path to each"));
  assert.deepEqual(await texts(page, "#reached td:first-child"), ["acme/cluster", "acme/lake", "acme/shop"]);
}

/** @param {Page} page */
async function findExposed(page) {
  await follow(page, () => page.click("nav >> text=Exposure"));
  await page.getByLabel("Name", { exact: true }).fill("acme/vpc");
  await page.getByLabel("Version").fill("<2");
  await follow(page, () => page.keyboard.press("Enter"));
  assert.deepEqual(await texts(page, "#exposed h2"), ["2 uses in 2 repositories"]);
  await follow(page, () => page.locator(".chips a", { hasText: "@acme/web" }).click());
  assert.deepEqual(await texts(page, "#exposed td:first-child"), ["acme/shop @acme/web"]);
  const [, ...rows] = (await exported(page)).trimEnd().split("\n");
  assert.equal(rows.length, 1);
  assert.match(rows[0] ?? "", /^github.com\/acme\/shop,.*,through,.*cluster.* > .*vpc@v1.0.0,/);
}

/** @param {Page} page */
async function exploreGraph(page) {
  await follow(page, () => page.click("nav >> text=Graph"));
  assert.equal(await page.locator(".node").count(), 4);
  const node = page.locator(".node", { hasText: "cluster" });
  const box = async () => (await node.locator("rect").boundingBox()) ?? assert.fail("it is not drawn");
  const before = await box();
  await page.mouse.move(before.x + 10, before.y + 10);
  await page.mouse.down();
  await page.mouse.move(before.x + 50, before.y + 10, { steps: 2 });
  await page.mouse.up();
  assert.equal(Math.round((await box()).x - before.x), 40, "a drag pans, and is no click");
  await page.getByLabel("Zoom in").click();
  assert((await box()).width > before.width * 1.2);
  await page.locator(".picture > svg").press("0");
  assert.equal(Math.round((await box()).x), Math.round(before.x));

  await follow(page, () => node.press("Enter"));
  assert.deepEqual(await texts(page, "#places td:first-child"), ["acme/cluster", "acme/vpc", "acme/shop"]);
  await follow(page, () => page.click(".node.centre"));
  assert.deepEqual(await texts(page, "#uses td:first-child"), ["acme/vpc"]);
  assert.deepEqual(await texts(page, "#dependents td:first-child"), ["acme/shop"]);
}

/**
 * @param {Page} page
 * @param {string} cue The push follows when this file exists.
 */
async function seePush(page, cue) {
  await open(page, "/activity");
  assert.deepEqual(await texts(page, "#feed li"), []);
  await writeFile(cue, "");
  await page.locator("#feed li", { hasText: "acme/app now uses acme/vpc at v2.0.0" }).waitFor();
  await follow(page, () => page.click("#feed li >> text=acme/vpc"));
  assert.deepEqual(await texts(page, ".stats b"), ["3", "1", "2", "4"]);
  assert.match(await page.innerText("#adoption figcaption"), /2 repositories before.*3 now/s);
}

/**
 * `shop` uses a public image that is called like a repository of the org.
 * @param {Page} page
 */
async function followExternal(page) {
  await open(page, "/repository?name=acme/shop&origin=external");
  assert.deepEqual(await texts(page, "#uses tbody tr"), ["lake Image 3 Dockerfile:1 tools/Dockerfile:1"]);
  await follow(page, () => page.click("#uses td >> text=lake"));
  assert.deepEqual(await texts(page, ".eyebrow"), ["External image"]);
  assert.deepEqual(await texts(page, "#consumers td:first-child"), ["acme/shop"]);
}

/**
 * `shop` has a commit that no webhook told of.
 * @param {Page} page
 */
async function rescan(page) {
  await open(page, "/repository?name=acme/shop");
  assert.deepEqual(await texts(page, "#diagnostics"), []);
  await page.getByRole("button", { name: "Rescan" }).click();
  await page.locator("#diagnostics", { hasText: "broken.tf" }).waitFor();
  await open(page, "/status");
  assert.match(await page.innerText("#diagnostics"), /acme\/shop broken\.tf/);
}

/** @param {Page} page */
async function onPhoneInTheDark(page) {
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
  await page.setViewportSize(PHONE);
  const named = ["/artifact", "/artifact/blast-radius", "/repository", "/exposure"].map(
    (path) => `${path}?name=acme/vpc`,
  );
  for (const address of ["/", "/search?q=a", "/repositories", "/graph", "/activity", "/status", ...named]) {
    await open(page, address);
    await assertFitsWidth(page);
  }
}

await browse(async (page, key, cue) => {
  await signIn(page, key);
  await search(page);
  await readConsumers(page);
  await findExposed(page);
  await exploreGraph(page);
  await seePush(page, cue);
  await followExternal(page);
  await rescan(page);
  await onPhoneInTheDark(page);
  await follow(page, () => page.click("text=Sign out"));
  await open(page, VPC);
  assert.deepEqual(await texts(page, "h1"), ["Sign in"]);
});
