import * as web from "mortise/web";
import { attributes, html, PageContext } from "mortise/web";
import { describe, expect, test } from "vitest";
import { factory } from "../support/bundles.js";
import { startWebSite, WEB, webBundle, webExtension } from "../support/web.js";

const item = (id, parameters) => webExtension(id, "menu.extensions", "FixedMenuItemFactory", parameters);
const open = (body, files = {}) =>
  startWebSite({ "a.zip": webBundle("a", "1.0", body, files) }, { points: web.itemPoints("sample"), root: "/app" });
/** Just the structure and the text. */
const outline = (markup) =>
  String(markup)
    .replace(/<(\w+) [^>]*>/g, "<$1>")
    .replace(/<\/?(span|button|li)>/g, "");

describe("html", () => {
  test("escapes values, keeps its own markup, and cannot be imitated", () => {
    const forged = { toString: () => "<i>", isEscaped: true };
    expect(String(html`<p>${"<b>&\"'"}${[html`<br>`, null, false, 0]}${forged}</p>`)).toBe(
      "<p>&lt;b&gt;&amp;&quot;&#39;<br>0&lt;i&gt;</p>",
    );
  });

  test.each([
    "javascript:alert(1)",
    " JaVaScRiPt:alert(1)",
    "java\tscript:alert(1)",
    "\u0001javascript:x",
    "data:text/html,x",
    "vbscript:x",
  ])("leaves out the URL %j", (url) => {
    expect(String(attributes({ href: url, src: url, "data-url": url, title: "kept" }))).toBe(' title="kept"');
  });

  test("leaves out handlers and names that would break out", () => {
    expect(
      String(
        attributes({ onclick: "x", ONLOAD: "x", 'data-a"b': "x", "data-x onclick": "x", hidden: true, href: "/a?b&c" }),
      ),
    ).toBe(' hidden href="/a?b&amp;c"');
  });
});

describe("the page context", () => {
  test("collects scripts and stylesheets once each, from action and renderer factories, and not from one that sits out", async () => {
    const renderer = `import { html, PageRendererFactory } from "mortise/web";
      export default class extends PageRendererFactory { getRenderer() { return { render: ({ title }) => html\`<b>\${title}</b>\` }; } }`;
    const button = webExtension("c", "toolbar.list.sample", "FixedButtonFactory", "<title>C</title>").replace(
      "</extension>",
      `${factory("./r.js", "<stylesheet>~/r.css</stylesheet>", "renderer-factory")}</extension>`,
    );
    const site = await open(
      item("a", "<title>A</title><script>~/one.js</script><script>/two.js</script>") +
        item("b", "<title>B</title><script>$HOME$/one.js</script>") +
        item("off", "<title>x</title><disabled>1</disabled><script>~/off.js</script>") +
        button,
      { "r.js": renderer },
    );
    const page = new PageContext({ root: "/app" });
    site.host.use(web.menuPoint, page);
    expect(outline(web.renderToolbar(site.host.use(web.toolbarPoint("list", "sample"), page)))).toBe(
      "<div><b>C</b></div>",
    );
    expect(String(page.renderHead()).match(/(?<=(href|src)=")[^"]+/g)).toEqual([
      "/app/extensions/mortise.css",
      "/app/extensions/a/r.css",
      "/app/extensions/mortise.js",
      "/app/extensions/a/one.js",
      "/app/two.js",
    ]);
  });

  test("fills in $SESSION-ID$ only where the host gives one", async () => {
    const site = await open(item("a", "<title>$SESSION-ID$</title><data-url>~/x?ID=$SESSION-ID$</data-url>"));
    const menu = (options) => String(web.renderMenu(site.host.use(web.menuPoint, new PageContext(options))));
    expect(menu({})).toContain('data-url="/app/extensions/a/x?ID=$SESSION-ID$"');
    expect(menu({ sessionId: "a&b" })).toMatch(/data-url="\/app\/extensions\/a\/x\?ID=a%26b".*<span>\$SESSION-ID\$</);
  });
});

describe("the menu", () => {
  test("has items, separators, and submenus that other extensions add to", async () => {
    const site = await open(
      item("a", "<title>Early</title><parent>more</parent>") +
        item("b", "<type>SUBMENU</type><id>more</id><title>More</title>") +
        item("c", "<type>separator</type>") +
        item("d", "<title>Orphan</title><parent>absent</parent><url>/x</url>") +
        item("e", "<title>Hidden</title><visible>0</visible>") +
        item("f", "<type>submenu</type><id>loop</id><parent>loop</parent><title>Loop</title>"),
    );
    expect(outline(web.renderMenu(site.host.use(web.menuPoint, new PageContext())))).toBe(
      "<ul><details><summary>More</summary><ul>Early</ul></details><hr><a>Orphan</a><details><summary>Loop</summary><ul></ul></details></ul>",
    );
  });

  test("renders a manifest's text as text, and none of its script", async () => {
    const text = '<![CDATA["><script>x</script>]]>';
    const site = await open(
      item(
        "a",
        ["title", "tooltip", "id", "clazz", "style", "data-x"].map((name) => `<${name}>${text}</${name}>`).join("") +
          ["url", "icon", "data-url", "script", "onClick"].map((name) => `<${name}>javascript:x()</${name}>`).join(""),
      ),
    );
    const page = new PageContext();
    const markup = `${web.renderMenu(site.host.use(web.menuPoint, page))}${page.renderHead()}`;
    expect(markup).not.toMatch(/<script>x|javascript:|onclick/i);
    expect(markup.match(/&quot;&gt;&lt;script&gt;/g)).toHaveLength(6);
    expect(site.problems()).toMatchObject([
      { code: "UNUSED_PARAMETER", message: expect.stringContaining("<onClick>") },
    ]);
  });

  test("refuses an item with no title when it is installed, naming the slip", async () => {
    const site = await startWebSite();
    await site.change({ "a.zip": webBundle("a", "1.0", item("a", "<titel>A</titel>")) });
    expect([site.states(), site.problems()[0].message]).toEqual([
      ["a.zip 1.0 failed"],
      expect.stringContaining("Did you mean <title>"),
    ]);
  });
});

test.each([
  ["menu.extensions", "net.sf.basedb.clients.web.extensions.menu.PermissionMenuItemFactory"],
  ["toolbar.item.sample", "PermissionButtonFactory"],
])("at %s, %s hides or disables by the user's permissions", async (point, name) => {
  const parameters =
    "<itemType>sample</itemType><visiblePermission>read</visiblePermission><enabledPermission>write</enabledPermission><title>Edit</title><disabledTitle>Locked</disabledTitle>";
  const site = await open(webExtension("a", point, name, parameters));
  const seen = (...held) => {
    const page = new PageContext({
      hasPermission: (permission, type) => type === "sample" && held.includes(permission),
    });
    return site.host.use(WEB + point, page).render(({ title, enabled }) => `${title} ${enabled}`);
  };
  expect([seen(), seen("read"), seen("read", "write"), site.host.use(WEB + point).toArray()]).toEqual([
    [],
    ["Locked false"],
    ["Edit true"],
    [],
  ]);
});

describe("tabs and sections", () => {
  const tab = (id, name, parameters) =>
    webExtension(id, "tabcontrol.edit.sample", name, `<title>${id}</title>${parameters}`);

  test("take their content from text, an HTML file, or a module that uses the bundle's own code", async () => {
    const files = {
      "resources/b.html": "<p>File</p>",
      "shout.js": "export const shout = (text) => text.toUpperCase();",
      "c.js": `import { html } from "mortise/web"; import { shout } from "./shout.js";
        export default async ({ client }) => html\`<p>\${shout(client.item)}</p>\`;`,
    };
    const site = await open(
      tab("a", "FixedTabFactory", "<content>1 &lt; 2</content>") +
        tab("b", "IncludeContentTabFactory", "<resource>~/b.html</resource>") +
        tab("c", "IncludeContentTabFactory", "<resource>./c.js</resource>"),
      files,
    );
    const tabs = await web.renderTabs(
      site.host.useAsync(web.editTabsPoint("sample"), new PageContext({ item: "<x>" })),
      [{ title: "Own", content: "" }],
    );
    expect(outline(tabs).replace(/<\/?(section|div)>/g, "")).toBe(
      "<h3>Own</h3><h3>a</h3>1 &lt; 2<h3>b</h3><p>File</p><h3>c</h3><p>&lt;X&gt;</p>",
    );
  });

  test.each([
    ["~/tab.jsp", "JSP does not run"],
    ["~/absent.html", "not in the bundle"],
  ])("cannot include %s", async (resource, reason) => {
    const site = await open(tab("a", "IncludeContentTabFactory", `<resource>${resource}</resource>`));
    expect([
      site.host.use(web.editTabsPoint("sample"), new PageContext()).toArray(),
      site.problems()[0].message,
    ]).toEqual([[], expect.stringContaining(reason)]);
  });
});

test("list columns follow property paths, and one that throws is left out whole", async () => {
  const column = (id, property) =>
    webExtension(
      id,
      "listcolumn.sample",
      "PropertyPathActionFactory",
      `<title>${id}</title><property>${property}</property>`,
    );
  const site = await open(
    column("a", "owner.name") + column("b", "risky") + column("c", "tags.name") + column("d", "constructor.name"),
  );
  const risky = {
    get risky() {
      throw new Error("no");
    },
  };
  const { header, rows } = web.renderColumns(site.host.use(web.listColumnsPoint("sample"), new PageContext()), [
    { owner: { name: "<o>" }, tags: [{ name: "x" }, { name: "y" }] },
    risky,
  ]);
  expect([header, ...rows].map(outline)).toEqual([
    "<th>a</th><th>c</th><th>d</th>",
    "<td>&lt;o&gt;</td><td>x, y</td><td></td>",
    "<td></td><td></td><td></td>",
  ]);
  expect(site.faults).toMatchObject([{ extensionId: "b", phase: "render" }]);
});

test("login forms, skins and start pages have default renderers", async () => {
  const site = await open(
    webExtension("form", "login-form", "FixedLoginFormFactory", "<extra-prompt>Code</extra-prompt>") +
      webExtension(
        "skin",
        "global-skin",
        "FixedSkinActionFactory",
        "<id>s</id><favicon>~/i.png</favicon><data-tone>warm</data-tone><stylesheet>~/s.css</stylesheet>",
      ) +
      webExtension("start", "start-page", "FixedStartPageFactory", "<name>Inbox</name><url>/inbox</url>") +
      webExtension("unsafe", "start-page", "FixedStartPageFactory", "<name>x</name><url>javascript:x</url>"),
  );
  const page = new PageContext();
  const render = (point) => site.host.use(point, page).renderDefault().join("");
  expect(render(web.loginFormPoint).match(/(?<=name=")[^"]+|(?<=value=")[^"]+/g)).toEqual([
    "login-form",
    "form",
    "login",
    "password",
    "extra",
  ]);
  expect([render(web.skinPoint), page.stylesheets]).toEqual([
    '<link rel="icon" href="/app/extensions/a/i.png"><template id="s" data-tone="warm"></template>',
    ["/app/extensions/a/s.css"],
  ]);
  expect(render(web.startPagePoint).match(/href="[^"]*"/g)).toEqual(['href="/app/inbox"']);
});

test("the standard points have BASE's ids, and one made for an item type is made once", () => {
  expect([web.menuPoint.id, web.editTabsPoint("sample").id, web.startPagePoint.id]).toEqual([
    `${WEB}menu.extensions`,
    `${WEB}tabcontrol.edit.sample`,
    `${WEB}start-page`,
  ]);
  expect(web.itemPoints("sample")).toContain(web.editTabsPoint("sample"));
});
