import { readFileSync } from "node:fs";
import { join } from "node:path";
import { TOTP } from "otpauth";
import { expect, test } from "vitest";
import { upload, useBrowser } from "../support/browser.js";
import { LabSite, PASSWORD, startLab } from "../support/lab.js";
import { SAMPLES, sample, tabbed } from "../support/spots.js";

const newContext = useBrowser();

async function logIn(lab, login, password, code = "") {
  const page = await (await newContext()).newPage();
  await page.goto(lab.url);
  await page.getByLabel("Login").fill(login);
  await page.getByLabel("Password").fill(password);
  await page.getByLabel("One-time code").fill(code);
  await page.getByRole("button", { name: "Log in" }).click();
  await page.getByRole("heading", { name: "Experiments" }).waitFor();
  return page;
}

/** From an empty folder to the normalized table, as rows of cells. */
async function mainPath(name, content, plots) {
  const lab = await new LabSite().launch();
  const page = await logIn(lab, "root", lab.password);
  const follow = (link) => page.getByRole("link", { name: link, exact: true }).first().click({ timeout: 60_000 });
  await page.getByRole("link", { name: "Demo experiment (synthetic)" }).waitFor();
  await follow("Import data");
  await upload(page, name, content);
  await page.getByRole("button", { name: "Import" }).click();
  await follow("Open the result");
  await follow("Quantile normalization");
  await page.getByRole("button", { name: "Run" }).click();
  await follow("Open the result");

  for (const tab of plots) {
    await page.getByRole("tab", { name: tab }).click();
    const image = page.locator(".plots img:visible").first();
    await image.scrollIntoViewIfNeeded();
    await image.evaluate((element) => element.decode());
  }
  expect(await page.getByRole("tab").allTextContents()).toEqual(plots);
  const [download] = await Promise.all([page.waitForEvent("download"), follow("Download table")]);
  await download.saveAs(join(lab.root, "result"));
  expect(download.suggestedFilename()).toMatch(/^Quantile normalization of .*\.tsv$/);
  const lines = readFileSync(join(lab.root, "result"), "utf8").trimEnd().split("\n");
  return lines.map((line) => line.split("\t"));
}

test("from an empty folder: log in, import, normalize, see the plots and download", async () => {
  const table = Buffer.from(tabbed("Reporter|A|B", "r1|1|16", "r2|4|9", "r3|9|64"));
  const rows = await mainPath("spots.tsv", table, ["Correction factors", "Distributions"]);
  const rounded = rows.slice(1).map(([id, ...cells]) => [id, ...cells.map((cell) => Number(Number(cell).toFixed(9)))]);
  expect(rounded).toEqual([
    ["r1", 3, 8],
    ["r2", 8, 3],
    ["r3", 24, 24],
  ]);
}, 120_000);

test.skipIf(!SAMPLES)(
  "the same with a real BASEfile",
  async () => {
    const content = readFileSync(sample("two-assays-matrix.base"));
    const [header, ...rows] = await mainPath("two.base", content, ["MA plots", "Correction factors", "Distributions"]);
    expect(rows).toHaveLength(25_649);
    expect(header).toHaveLength(5);
  },
  120_000,
);

test("before-login holds the form back while a code is put right, and a dialog saves an extension's tab", async () => {
  const lab = await startLab();
  const user = await lab.addUser("careful");
  const secret = "A".repeat(32);
  const code = (steps) => new TOTP({ secret }).generate({ timestamp: Date.now() + 30_000 * steps });
  await user.post("/extensions/servlet/lab-totp/set-up", { secret, code: code(0) });
  const page = await logIn(lab, "careful", PASSWORD, code(1).replace(/.../, "$& "));

  await page.goto(`${lab.url}new/sample`);
  await page.getByLabel("Name").fill("Liver");
  await page.getByRole("tab", { name: "Notes" }).click();
  await page.getByLabel("Bench notes").fill("Kept cold");
  await page.getByRole("button", { name: "Save" }).click();
  await page.getByRole("link", { name: "Overview" }).click();
  await expect.poll(() => page.locator("main").textContent()).toContain("Kept cold");
});
