import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, vi } from "vitest";
import { background, ROOT } from "./processes.js";
import { Site } from "./site.js";

const TOKEN = "a-token-for-tests";

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const found =
    process.env.MORTISE_CHROMIUM ??
    process.env.PATH.split(delimiter)
      .flatMap((folder) => names.map((name) => join(folder, name)))
      .find(existsSync);
  if (!found) throw new Error("These tests need Chromium on PATH, or its path in MORTISE_CHROMIUM.");
  return found;
}

/** Gives a function that opens a browser context. A script error or a policy violation in it fails the test. */
export function useBrowser() {
  const state = {};
  beforeAll(async () => {
    // A browser trusts 127.0.0.1 as it does HTTPS. Under this name, the same server is on plain HTTP.
    const args = ["--disable-quic", "--host-resolver-rules=MAP app.test 127.0.0.1"];
    state.browser = await chromium.launch({ executablePath: findChromium(), args });
  });
  afterAll(() => state.browser?.close());
  return async (options = {}) => {
    const context = await state.browser.newContext(options);
    const complaints = [];
    context.setDefaultTimeout(20_000);
    context.on("weberror", (error) => complaints.push(error.error().message));
    context.on(
      "console",
      (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()),
    );
    context.on(
      "request",
      (request) => /^(http:\/\/(127\.0\.0\.1|app\.test):|data:)/.test(request.url()) || complaints.push(request.url()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(complaints).toEqual([]);
    });
    return Object.assign(context, { complaints });
  };
}

/** Runs `mortise serve` on a new site. */
export async function serve(files = {}, prepare = () => {}) {
  const site = new Site(files);
  prepare(site);
  const server = background([`${ROOT}dist/cli/main.js`, "serve", "--port", "0"], {
    cwd: site.root,
    env: { MORTISE_ADMIN_TOKEN: TOKEN },
  });
  const [url] = await vi.waitFor(() => /http:\/\/127\.0\.0\.1:\d+\/\S*(?=\n)/.exec(server.output).slice(), 20_000);
  return Object.assign(site, { url, server });
}

export async function signIn(context, url, token = TOKEN) {
  const page = await context.newPage();
  await page.goto(`${url}admin/`);
  await page.getByLabel("Admin token").fill(token);
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "Bundles" }).waitFor();
  return page;
}

export function upload(page, name, buffer) {
  return page.locator("input[type=file]").setInputFiles({ name, buffer, mimeType: "application/octet-stream" });
}

/** The text of the alert that a click brings up. */
export async function alertFrom(locator) {
  await locator.page().waitForLoadState();
  const alert = locator
    .page()
    .waitForEvent("dialog")
    .then(async (dialog) => {
      await dialog.accept();
      return dialog.message();
    });
  await locator.click();
  return alert;
}
