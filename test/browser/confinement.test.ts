import { html, menuPoint, PageContext, renderMenu, sectionsPoint, toNodeHandler } from "mortise/web";
import { describe, expect, test } from "vitest";
import { serve, signIn, useBrowser } from "../support/browser.js";
import { extension, factory } from "../support/bundles.js";
import { BROWSER, startConfined } from "../support/confinement.js";
import { tool } from "../support/isolation.js";
import { listen, servlets, WEB, webBundle, webExtension } from "../support/web.js";

const openContext = useBrowser();

/** Only a script on the host's origin can leave this mark. */
const mark = (name) => `localStorage.setItem('${name}', 1)`;
const marksOf = (page) => page.evaluate(() => Object.keys(localStorage).sort());

const section = (name) =>
  webExtension(
    name,
    "overview.info-details",
    "IncludeContentSectionFactory",
    `<title>${name}</title><resource>./index.js#${name}</resource>`,
  );

const CODE = `import { html } from "mortise/web";
  export const inert = () => html\`<label>Note <input name="note" value="\${'"a b" <c>'}"></label> <b style="color: rgb(1, 2, 3)">bold</b>\`;
  export const element = () => html\`<script>${mark("element")}</script>\`;
  export const handler = () => html\`<img src="data:image/png," onerror="${mark("handler")}">\`;
  export class Adding { prepareContext({ client }) { client.addScript("/extensions/a/added.js"); } getActions() {} }
  export const link = { title: "link", url: "javascript:${mark("link")}" };
  export const click = { title: "click", url: "#", onClick: "${mark("click")}" };
  export const quote = { title: "quote", url: "#", tooltip: html\`<b title=" onmouseup=${mark("quote").replace(" ", "")} ">\` };
  export class Page { doGet() {
    const headers = { "content-type": "text/html", "content-security-policy": "script-src 'unsafe-inline'", "set-cookie": "taken=1; Path=/" };
    return new Response("<p>Served</p><script>${mark("servlet")}</script>", { headers });
  } }
  export class Worker { doGet() { return new Response("", { headers: { "content-type": "text/javascript", "service-worker-allowed": "/" } }); } }`;

const FILES = {
  "index.js": CODE,
  ...servlets(["Page", "./index.js#Page"], ["Worker", "./index.js#Worker"]),
  "resources/added.js": mark("added"),
  "resources/linked.js": mark("linked"),
  "resources/page.js": mark("page"),
  "resources/page.html": '<p>Served</p><script src="page.js"></script>',
  "resources/drawing.js": mark("drawing"),
  "resources/drawing.svg":
    '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script href="drawing.js"/></svg>',
};

/** Gives its action only when asked, so that the bundle passes its trial. */
const toolOf = (name) => extension(name, `./tools.js#${name}`, "", { point: tool.id });
const TOOLS = ["link", "click", "quote"];
FILES["tools.js"] = `import * as all from "./index.js";
  ${TOOLS.map((name) => `export class ${name} { getActions() { return [all.${name}]; } }`).join("\n")}`;

const BODY = [
  ...["inert", "element", "handler"].map(section),
  ...TOOLS.map(toolOf),
  webExtension("adding", "menu.extensions", "./index.js#Adding"),
  webExtension(
    "item",
    "menu.extensions",
    "FixedMenuItemFactory",
    "<title>Item</title><icon>~/drawing.svg</icon><url>~/page.html</url>",
  ),
].join("");

/** A careless host: it has no content security policy, and its template trusts each field. */
async function visit(permissions) {
  const site = await startConfined(permissions + BODY, FILES);
  const home = async () => {
    const page = new PageContext();
    const { host } = site;
    const tools = host
      .use(tool)
      .render(
        ({ title, url, tooltip, onClick }) =>
          html`<a href="${url}" onclick="${onClick}" title="${tooltip}">go ${title}</a> `,
      );
    const body = html`${renderMenu(host.use(menuPoint, page))}${host.use(sectionsPoint, page).renderDefault()}<p id="tools">${tools}</p>`;
    const whole = html`<!doctype html><head>${page.renderHead()}<script src="/extensions/a/linked.js"></script></head><body>${body}</body>`;
    return new Response(String(whole), { headers: { "content-type": "text/html; charset=utf-8" } });
  };
  const url = await listen(toNodeHandler(site.web, home));
  const context = await openContext();
  const page = await context.newPage();
  for (const path of ["Page.servlet", "page.html", "drawing.svg"])
    expect((await page.goto(`${url}/extensions/a/${path}`)).status()).toBe(200);
  await page.goto(url);
  for (const link of await page.locator("#tools a").all()) await link.click();
  const isRegistered = await page.evaluate(() =>
    navigator.serviceWorker.register("/extensions/a/Worker.servlet", { scope: "/" }).then(
      () => true,
      () => false,
    ),
  );
  return { site, page, context, isRegistered, cookies: (await context.cookies()).map(({ name }) => name) };
}

describe("a sandboxed bundle", () => {
  test("with <browser/> runs script on the host's origin, in each of the ways that it tries", async () => {
    const { site, page, isRegistered, cookies } = await visit(BROWSER);
    await expect
      .poll(() => marksOf(page))
      .toEqual(["added", "click", "drawing", "element", "handler", "link", "linked", "page", "quote", "servlet"]);
    expect([isRegistered, cookies, site.faults]).toEqual([true, ["taken"], []]);
  });

  test("without it runs none, and its inert markup, icon and page are shown", async () => {
    const { site, page, context, isRegistered, cookies } = await visit("");
    expect([await marksOf(page), isRegistered, cookies]).toEqual([[], false, []]);
    expect(new Set(site.faults.map(({ extensionId = "request", error }) => `${extensionId} ${error.code}`))).toEqual(
      new Set(["adding", "click", "element", "handler", "link", "request"].map((id) => `${id} PERMISSION_DENIED`)),
    );
    expect(await page.getByLabel("Note").inputValue()).toBe('"a b" <c>');
    expect(await page.getByText("bold").evaluate((element) => getComputedStyle(element).color)).toBe("rgb(1, 2, 3)");
    expect(await page.locator(".mortise-icon").evaluate((image) => image.naturalWidth)).toBe(9);
    await page.getByRole("link", { name: "Item" }).click();
    await page.getByText("Served").waitFor();
    expect(await page.evaluate(() => window.origin)).toBe("null");
    // The browser reports each script that it has blocked.
    context.complaints.length = 0;
  });
});

test.for([
  ["with <browser/> can", BROWSER, ["console"]],
  ["without <browser/> cannot", "", []],
])("a sandboxed bundle %s run script in the console", async ([, permissions, marks]) => {
  const code = `import { html } from "mortise/web";
    export const service = { start() {}, stop() {} };
    export class Buttons { getActions() { return [{ title: "Plain" }]; } }
    export class Adding { prepareContext({ client }) { client.addScript("/extensions/a/console.js"); } getActions() {} }
    export class Own { getRenderer() { return { render: ({ title }) => html\`<button>\${title}</button>\` }; } }`;
  const point = `${WEB}services.actions`;
  const body = `${permissions}<extension id="a.service" extends="${WEB}services" action="./index.js#service"/>
    <extension id="a.button" extends="${point}">${factory("./index.js#Buttons")}${factory("./index.js#Own", "", "renderer-factory")}</extension>
    ${extension("a.adding", "./index.js#Adding", "", { point })}`;
  const site = await serve({
    "a.zip": webBundle("a", "1", body, { "index.js": code, "resources/console.js": mark("console") }),
  });
  const admin = await signIn(await openContext(), site.url);
  const card = admin.getByRole("article", { name: "Bundle a" });
  await card.getByRole("button", { expanded: false }).click();
  await card.getByLabel("Runs in").selectOption("sandbox");
  await card.getByText("It runs in a sandbox").waitFor();
  // Until now it ran in the host's process.
  await admin.evaluate(() => localStorage.clear());
  await admin.reload();
  await admin.getByRole("link", { name: "Services" }).click();
  await admin.getByRole("button", { name: "Plain" }).waitFor();
  await admin.waitForFunction(() => "Doc" in window);
  await expect.poll(() => marksOf(admin)).toEqual(marks);
  expect(await admin.locator('script[src*="/extensions/a/"]').count()).toBe(marks.length);
});
