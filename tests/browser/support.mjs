// A real Chromium, which fails the test on any console error, CSP violation, dialog or request to another host.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";

/** @typedef {import("playwright-core").Page} Page */

/** @type {typeof import("playwright-core")} */
const { chromium } = createRequire(import.meta.url)("playwright-core");

const QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"];
export const PHONE = { width: 375, height: 740 };

function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const places = ["chromium", "google-chrome"].flatMap((name) => folders.map((it) => join(it, name)));
  places.push("/Applications/Google Chrome.app/Contents/MacOS/Google Chrome");
  const found = process.env.USEDBY_TEST_CHROMIUM || places.find(existsSync);
  assert(found, "there is no chromium on PATH; run `make tools`, or name one in USEDBY_TEST_CHROMIUM");
  return found;
}

/**
 * Runs `steps` on the server whose address is the first argument, and gives them the other arguments.
 * @param {(page: Page, ...args: string[]) => Promise<void>} steps
 */
export async function browse(steps) {
  const [baseURL = "", ...args] = process.argv.slice(2);
  const browser = await chromium.launch({ executablePath: findChromium(), args: QUIET });
  const page = await browser.newPage({ baseURL, viewport: { width: 1280, height: 800 } });
  page.setDefaultTimeout(60_000);
  /** @type {string[]} */
  const faults = [];
  const navigations = new Set();
  page.on("console", (message) => {
    // A refusal's own status is logged too, and the steps check those pages themselves.
    const isRefusal = /status of 4\d\d/.test(message.text()) && navigations.has(message.location().url);
    if (message.type() === "error" && !isRefusal) faults.push(`${page.url()}: ${message.text()}`);
  });
  page.on("request", (request) => {
    if (request.isNavigationRequest()) navigations.add(request.url());
    if (!request.url().startsWith(baseURL)) faults.push(`a request for ${request.url()}`);
  });
  page.on("pageerror", (error) => faults.push(`${page.url()}: ${error}`));
  page.on("dialog", (dialog) => faults.push(`a dialog: ${dialog.message()}`) && dialog.dismiss());
  try {
    await steps(page, ...args);
    assert.deepEqual(faults, []);
  } catch (error) {
    console.error(page.url(), faults, await page.locator("body").innerText());
    throw error;
  } finally {
    await browser.close();
  }
}

/**
 * Opens a page that must be there.
 * @param {Page} page
 * @param {string} address
 */
export async function open(page, address) {
  assert.equal((await page.goto(address))?.status(), 200, address);
}

/**
 * @param {Page} page
 * @param {string} link
 */
export async function signIn(page, link) {
  await open(page, link);
  await follow(page, () => page.getByRole("button", { name: "Sign in with this link" }).click());
}

/**
 * Does what leads to another page, and waits until its scripts have run.
 * @param {Page} page
 * @param {() => Promise<void>} action
 */
export async function follow(page, action) {
  await Promise.all([page.waitForEvent("load"), action()]);
}

/**
 * The text of each match, on one line.
 * @param {Page} page
 * @param {string} selector
 */
export async function texts(page, selector) {
  return (await page.locator(selector).allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
}

/**
 * The CSV of the consumers that the page lists.
 * @param {Page} page
 */
export async function exported(page) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("text=Export CSV")]);
  return Buffer.concat(await (await download.createReadStream()).toArray()).toString();
}

/** @param {Page} page */
export async function assertFitsWidth(page) {
  const [content, frame] = await page.evaluate(() => [document.documentElement.scrollWidth, innerWidth]);
  assert.equal(content, frame, `${page.url()} scrolls sideways`);
}
