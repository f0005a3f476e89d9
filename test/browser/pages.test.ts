import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { alertFrom, serve, useBrowser } from "../support/browser.js";
import { mortise, ROOT } from "../support/processes.js";
import { webBundle, webExtension } from "../support/web.js";

const openContext = useBrowser();

async function visit(url) {
  const page = await (await openContext()).newPage();
  await page.goto(url);
  return page;
}

test("the tour's menu, buttons, column, tab, section and servlet work with no inline script", async () => {
  const site = await serve({}, ({ directory }) =>
    cpSync(join(ROOT, "extensions/web-tour"), join(directory, "tour"), { recursive: true }),
  );
  const page = await visit(site.url);
  await page.locator("summary", { hasText: "Tour" }).click();
  const [popup] = await Promise.all([
    page.waitForEvent("popup"),
    page.getByRole("button", { name: "Ask the clock" }).click(),
  ]);
  expect(await popup.locator("body").innerText()).toContain("ticks so far");
  expect(await alertFrom(page.getByRole("button", { name: "Print label" }).last())).toContain("only a tour");
  expect(await page.getByRole("columnheader").allInnerTexts()).toEqual(["Name", "Owner"]);

  expect(await page.getByLabel("Notes on Liver").isVisible()).toBe(false);
  await page.getByRole("tab", { name: "Properties" }).press("ArrowRight");
  expect([
    await page.getByLabel("Notes on Liver").isVisible(),
    await page.getByText("This section is a file").isVisible(),
  ]).toEqual([true, true]);
});

test("data-url navigates, and one script's error does not stop the next", async () => {
  const body = webExtension(
    "go",
    "menu.extensions",
    "FixedMenuItemFactory",
    "<title>Go</title><data-url>~/target.txt</data-url><script>~/a.js</script>",
  );
  const script =
    'Doc.onLoad(() => { throw new Error("first"); }); Doc.onLoad(() => { document.title = "second ran"; });';
  const page = await visit(
    (
      await serve({
        "a.zip": webBundle("a", "1.0", body, { "resources/a.js": script, "resources/target.txt": "arrived" }),
      })
    ).url,
  );
  expect([await page.title(), page.context().complaints.splice(0)]).toEqual(["second ran", ["first"]]);
  await page.getByRole("button", { name: "Go" }).click();
  await page.getByText("arrived").waitFor();
});

test('a bundle\'s page runs inline script only if it says safe-resources="0"', async () => {
  const files = { "resources/page.html": '<title>blocked</title><script>document.title = "ran";</script>' };
  const { url } = await serve({
    "a.zip": webBundle("strict", "1.0", "", files),
    "b.zip": webBundle("loose", "1.0", "", files, { about: 'safe-resources="0"' }),
  });
  const [strict, loose] = [
    await visit(`${url}extensions/strict/page.html`),
    await visit(`${url}extensions/loose/page.html`),
  ];
  expect([await strict.title(), await loose.title(), strict.context().complaints.splice(0).length]).toEqual([
    "blocked",
    "ran",
    1,
  ]);
});

test("serve reloads the page when a folder bundle is saved, and shows a mistake beside the old version", async () => {
  const site = await serve();
  const page = await visit(site.url);
  await mortise(site.directory, "init", "mine");
  await page.getByRole("button", { name: "Hello, Guest!" }).waitFor();
  expect(await alertFrom(page.getByRole("button", { name: "Hello, Guest!" }))).toBe("You are Guest.");

  const file = site.path("mine/src/greeting.ts");
  const edited = readFileSync(file, "utf8").replace("}!`", "}?`");
  writeFileSync(file, edited);
  await page.getByRole("button", { name: "Hello, Guest?" }).waitFor();
  writeFileSync(file, `const = 1;\n${edited}`);
  await page.getByText("mine/src/greeting.ts:1: Syntax error").waitFor();
  await page.getByRole("button", { name: "Hello, Guest?" }).waitFor();
});
