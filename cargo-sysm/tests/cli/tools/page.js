// Uses the HTML report of the host in hostile.rs by keyboard, in headless Chromium.
"use strict";
const assert = require("node:assert/strict");
const { execSync } = require("node:child_process");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

async function use(page, url) {
  const surprises = [];
  page.on("dialog", (dialog) => (surprises.push("a dialog"), dialog.dismiss()));
  page.on("pageerror", (error) => surprises.push(error.message));
  page.on("request", (request) => request.isNavigationRequest() || surprises.push(request.url()));
  await page.goto(url);
  const press = (key) => page.keyboard.press(key);
  const focused = (selector) => page.evaluate((it) => document.activeElement.matches(it), selector);
  const rows = () => page.locator("tbody tr:visible th code").allTextContents();
  const tabTo = async (selector) => {
    for (let presses = 0; !(await focused(selector)); presses++) {
      assert(presses < 100, `Tab never reaches ${selector}`);
      await press("Tab");
    }
  };

  assert.equal(await page.locator("script").count(), 1);
  assert.match(await page.locator("#finding-0 pre").first().textContent(), /<script>alert\(1\)<\/script> \| ::error/);
  assert.deepEqual(await rows(), ["load", "save", "wipe"]);

  await press("/");
  await page.keyboard.type("fs.read");
  assert.deepEqual(await rows(), ["load"]);
  await press("Escape");
  await tabTo("#attention");
  await press("Space");
  assert((await rows()).includes("save") && !(await rows()).includes("load"));
  await press("Space");

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
  await tabTo("#theme");
  await press("Enter");
  assert.equal(await background(), light);

  await tabTo("td.violated a");
  await press("Enter");
  await page.waitForSelector("#finding-0[open] summary:focus");

  await tabTo("svg g");
  await press("ArrowRight");
  assert(await focused("svg g.end"));
  assert.deepEqual(surprises, []);
}

(async () => {
  const executablePath = execSync("command -v chromium || command -v google-chrome").toString().trim();
  const browser = await chromium.launch({ executablePath });
  try {
    await use(await browser.newPage(), pathToFileURL(process.argv[2]).href);
  } finally {
    await browser.close();
  }
})();
