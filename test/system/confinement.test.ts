import { defineExtensionPoint } from "mortise";
import {
  editTabsPoint,
  html,
  listColumnsPoint,
  menuPoint,
  PageContext,
  renderColumns,
  renderMenu,
  safeUrl,
  sectionsPoint,
  skinPoint,
} from "mortise/web";
import { describe, expect, test } from "vitest";
import { extension } from "../support/bundles.js";
import { BROWSER, startConfined } from "../support/confinement.js";
import { actionOf, faultsOf, tool } from "../support/isolation.js";
import { thrownBy } from "../support/site.js";
import { answer, servlets, WEB, webBundle, webExtension } from "../support/web.js";

const TOOL = `<extension id="a.tool" extends="${tool.id}" action="./index.js"/>`;
const causeOf = (error) =>
  error?.code === "PERMISSION_DENIED" ? /may not (.*)\. Do without/.exec(error.message)[1] : error;
const causesOf = (site) => site.faults.map(({ error }) => causeOf(error));
const item = (id, parameters) =>
  webExtension(id, "menu.extensions", "FixedMenuItemFactory", `<title>${id}</title>${parameters}`);

describe("markup", () => {
  const body = ["plain", "active"]
    .map((name) =>
      webExtension(
        name,
        "overview.info-details",
        "IncludeContentSectionFactory",
        `<title>T</title><resource>./index.js#${name}</resource>`,
      ),
    )
    .join("");
  const files = {
    "index.js": `import { html } from "mortise/web";
      export const plain = ({ client }) => html\`<p class="a">\${client.item}</p>\`;
      export const active = () => html\`<p onclick="go()"></p>\`;`,
  };
  const render = ({ host }) =>
    String(html`${host.use(sectionsPoint, new PageContext({ item: "<b>" })).renderDefault()}`);

  test("that is inert is rendered, and other markup is a fault that names its cause", async () => {
    const site = await startConfined(body, files);
    expect(render(site)).toBe('<section class="mortise-panel"><h3>T</h3><p class=a>&lt;b&gt;</p></section>');
    expect(site.faults.map(({ extensionId, error }) => [extensionId, error.message])).toEqual([
      [
        "active",
        '"a" is sandboxed without <browser/>, and may not render the attribute "onclick". Do without that, or add <browser/> to its <permissions>.',
      ],
    ]);
  });

  test.for([
    ["sandbox", BROWSER],
    ["process", ""],
  ])("is left as it is at %s %s", async ([isolation, permissions]) => {
    const site = await startConfined(permissions + body, files, { isolation });
    expect(render(site)).toMatch(/<p onclick="go\(\)">.*<p class="a">/);
  });

  test("is checked also in a cell, in a callback's argument and in a promise", async () => {
    const code = `import { rawHtml } from "mortise/web"; const bad = () => rawHtml("<script></script>");
      export default { give: (take) => take(bad()), later: async () => bad() };
      export const column = { title: "C", getValue: () => 1, format: bad };`;
    const column = `<extension id="a.column" extends="${WEB}listcolumn.sample" action="./index.js#column"/>`;
    const site = await startConfined(TOOL + column, { "index.js": code });
    expect(renderColumns(site.host.use(listColumnsPoint("sample")), [{}]).rows.join("")).toBe("");
    expect([
      ...causesOf(site),
      causeOf(thrownBy(() => actionOf(site).give(() => {}))),
      causeOf(
        await actionOf(site)
          .later()
          .catch((error) => error),
      ),
    ]).toEqual(Array(3).fill("render <script>"));
  });

  test("has a limit for each call, however many pieces it comes in", async () => {
    const code = `import { rawHtml } from "mortise/web";
      export default { pieces: (length) => Array.from({ length }, () => rawHtml("x".repeat(2 ** 20))) };`;
    const action = actionOf(await startConfined(TOOL, { "index.js": code }, { limits: { syncCallTimeout: 20_000 } }));
    expect(causeOf(thrownBy(() => action.pieces(3)))).toBe("render more than 2097152 characters at once");
    expect(action.pieces(2)).toHaveLength(2);
  });

  test("in a file of the bundle is checked too", async () => {
    const tab = webExtension(
      "a.tab",
      "tabcontrol.edit.sample",
      "IncludeContentTabFactory",
      "<title>T</title><resource>~/tab.html</resource>",
    );
    const site = await startConfined(tab, { "resources/tab.html": "<!-- note --><b>one" });
    await site.change({ "a.zip": webBundle("a", "2", tab, { "resources/tab.html": "<iframe></iframe>" }) });
    expect(site.host.bundles()[0].problems[0].message).toContain("may not render <iframe>");
    expect(String(site.host.use(editTabsPoint("sample")).toArray()[0].content)).toBe("<b>one</b>");
  });
});

describe("a field", () => {
  test("that is named like a URL or a handler holds no script, however it is given", async () => {
    const code = `import { html } from "mortise/web";
      const bad = "javascript:go()";
      const cyclic = {}; cyclic.url = cyclic; cyclic.toString = () => bad;
      const cases = {
        plain: { url: " Java\\tScript:go()" }, nested: { items: [{ iconUrl: "data:text/html,x" }] }, list: { href: [[bad]] },
        parsed: { link: new URL(bad) }, markup: { src: html\`javascript&#58;go()\` }, handler: { onClick: "go()" },
        session: { url: "/x?$SESSION-ID$" }, instance: new (class { url = bad; })(), cyclic,
        error: { url: Object.assign(new Error("go()"), { name: "javascript" }) }, changing: { url: { toString: () => "/" } },
      };
      export default {
        give: (name) => cases[name], get href() { return bad; }, getUrl: () => bad, getOnClick: () => "go()", fetchLink: async () => bad,
        odd: () => ({ link: Object.assign(() => bad, { extra: 1 }) }),
        fine: () => ({ title: "JavaScript: a guide", url: "postgres://db/x", icon: "data:image/png;base64,AA==", onSale: "yes", link: { href: "/" }, onClick: () => "done" }),
      };`;
    const action = actionOf(await startConfined(TOOL, { "index.js": code }));
    const cause = (task) => causeOf(thrownBy(task));
    const url = (name) => `give the URL "javascript:go()" in "${name}"`;
    const changing = 'give an object that chooses its own text in "url"';
    const expected = {
      ...{
        plain: 'give the URL " Java\\tScript:go()" in "url"',
        nested: 'give the URL "data:text/html,x" in "iconUrl"',
      },
      ...{ list: url("href"), parsed: url("link"), markup: url("src"), instance: url("url") },
      ...{ handler: 'give an inline script in "onClick"', session: 'have $SESSION-ID$ filled in in "url"' },
      ...{ cyclic: changing, error: changing, changing },
    };
    expect(Object.fromEntries(Object.keys(expected).map((name) => [name, cause(() => action.give(name))]))).toEqual(
      expected,
    );
    expect([
      cause(() => action.href),
      cause(action.getUrl),
      cause(action.getOnClick),
      cause(() => action.odd().link()),
    ]).toEqual([...[url("href"), url("getUrl"), 'give an inline script in "getOnClick"', url("link")]]);
    expect(causeOf(await action.fetchLink().catch((error) => error))).toBe(url("fetchLink"));
    expect([action.fine().title, action.fine().onClick()]).toEqual(["JavaScript: a guide", "done"]);
  });

  test("of any name passes safeUrl only with the text that was checked", () => {
    const texts = ["/", "/", "javascript:go()"];
    expect(String(html`${safeUrl({ toString: () => texts.shift() })}`)).toBe("/");
  });

  test("that Mortise renders is held to the rules for markup, and gets no session id", async () => {
    const site = await startConfined(
      item(
        "fine",
        "<id>$SESSION-ID$</id><url>~/x.html</url><icon>~/i.svg</icon><data-popup>$SESSION-ID$</data-popup>",
      ) +
        item("over", "<style>position: fixed</style>") +
        item("data", "<data-bind>go()</data-bind>") +
        item("far", "<icon>https://other.example/i.png</icon>") +
        webExtension("skin", "global-skin", "FixedSkinActionFactory", "<favicon>//other.example/i.png</favicon>"),
    );
    const page = new PageContext({ sessionId: "secret" });
    const markup = String(
      html`${renderMenu(site.host.use(menuPoint, page))}${site.host.use(skinPoint, page).renderDefault()}`,
    );
    expect(markup).toMatch(
      /^<ul[^>]*><li><a [^>]*data-popup="\$SESSION-ID\$" href="\/extensions\/a\/x.html"><img [^>]*><span>fine<\/span><\/a><\/li><\/ul>$/,
    );
    expect(causesOf(site).sort()).toEqual([
      'load "//other.example/i.png", from a host that is not in its <network>',
      'load "https://other.example/i.png", from a host that is not in its <network>',
      'render the attribute "data-bind"',
      'use the style "position: fixed"',
    ]);
  });
});

test("a parameter that would put script in a page refuses the bundle when it is tried, with its line", async () => {
  const nested = defineExtensionPoint({
    id: "app.nested",
    action: { type: "object", properties: { more: { type: "object" } } },
  });
  const fixed = (name, parameters, point = tool.id) => extension("a.x", name, parameters, { point });
  const code =
    'import { PageActionFactory } from "mortise/web"; export default class extends PageActionFactory { getActions() {} }; export class Bean { url = ""; }';
  const site = await startConfined("", {}, { points: [nested], variables: { NOTHING: "" } });
  for (const [body, cause] of [
    [item("a.x", "<script>~/a.js</script>"), "add a script to pages"],
    [item("a.x", "<Stylesheet>~/a.css</Stylesheet>"), "add a stylesheet to pages"],
    [item("a.x", "<url>~/x?$SESSION-ID$</url>"), "have $SESSION-ID$ filled in"],
    [fixed("./index.js", "<script>~/a.js</script>"), "add a script to pages"],
    [fixed("FixedActionFactory", "<url>java$NOTHING$script:go()</url>"), 'give the URL "javascript:go()"'],
    [fixed("FixedActionFactory", '<more>{"a": [{"href": "javascript:go()"}]}</more>', nested.id), 'in "href"'],
    [fixed("ProxyActionFactory", "<on-click>go()</on-click>"), "give an inline script"],
    [fixed("BeanActionFactory", "<beanClass>./index.js#Bean</beanClass><url>javascript:go()</url>"), "give the URL"],
  ]) {
    const bytes = webBundle("a", "2", body, { "index.js": code });
    await expect(site.host.installFile("a.zip", bytes, { approve: true })).rejects.toMatchObject({
      code: "PERMISSION_DENIED",
      line: 3,
      message: expect.stringContaining(cause),
    });
  }
});

describe("the page", () => {
  const user = () =>
    new (class {
      name = "Ann";
      roles = [{ id: 1, drop() {} }];
      db = new (class {})();
      logOut() {}
    })();
  const code = `import { getBundle } from "mortise";
    export default {
      read: (page) => [page.fill("$SESSION-ID$"), String(page.renderHead()), page.hasPermission("read"), page.item, page.root],
      user: ({ user }) => [JSON.stringify(user), typeof user.logOut],
      add: (page, method) => page[method]("/a.js"),
      lend(context) {
        const factory = new (getBundle(import.meta).load("FixedMenuItemFactory"))();
        factory.setScript("/a.js");
        factory.prepareContext(context);
      },
    };`;
  const start = (permissions = "") => startConfined(permissions + TOOL + item("a.item", ""), { "index.js": code });

  test("has no session id, takes no script, and has only the user's data", async () => {
    const site = await start();
    const action = actionOf(site);
    const page = new PageContext({
      root: "/app",
      user: user(),
      item: 7,
      sessionId: "secret",
      hasPermission: () => true,
    });
    page.addScript("/own.js?$SESSION-ID$");
    const [filled, head, ...rest] = action.read(page);
    expect([filled, head.includes("own.js"), ...rest]).toEqual(["$SESSION-ID$", false, true, 7, "/app"]);
    expect(action.user(page)).toEqual(['{"name":"Ann","roles":[{"id":1}]}', "undefined"]);
    expect(causeOf(thrownBy(() => action.add(page, "addScript")))).toBe("add a script to a page");
    expect(causeOf(thrownBy(() => action.add(page, "addStylesheet")))).toBe("add a stylesheet to a page");
    site.host.use(tool, page).call((one, context) => one.lend(context));
    expect([causesOf(site), page.scripts, page.stylesheets]).toEqual([
      ["add a script to a page"],
      ["/own.js?$SESSION-ID$"],
      [],
    ]);
  });

  test("is whole for a bundle with <browser/>", async () => {
    const site = await start(BROWSER);
    const page = new PageContext({ user: user(), sessionId: "secret" });
    site.host.use(tool, page).call((one, context) => one.lend(context));
    expect([actionOf(site).read(page)[0], page.scripts, site.faults]).toEqual(["secret", ["/a.js"], []]);
  });

  test("cannot be reached through a column that follows a property path in the host", async () => {
    const point = '<extension-point id="a.own"><action-class>ListColumnAction</action-class></extension-point>';
    const column = extension(
      "a.column",
      "PropertyPathActionFactory",
      "<title>C</title><property>invocation.binding.extension.id</property>",
      { point: "a.own" },
    );
    const code = `import { getBundle } from "mortise";
      export default { peek() { const iterator = getBundle(import.meta).use("a.own").iterate(); return iterator.next().value.getValue(iterator); } };`;
    const site = await startConfined(BROWSER + point + column + TOOL, { "index.js": code });
    expect(thrownBy(() => actionOf(site).peek())).toMatchObject({ code: "CANNOT_CROSS" });
    const iterator = site.host.use("a.own").iterate();
    expect(iterator.next().value.getValue(iterator)).toBe("a.column");
  });
});

describe("over HTTP", () => {
  const files = {
    ...servlets(["Echo", "./index.js"]),
    "index.js": `export default class { async doPost(request, { user }) {
      const init = await request.json();
      return new Response(JSON.stringify([Object.fromEntries(request.headers), Object.keys(user)]), init);
    } }`,
    ...{ "resources/a.js": "go()", "resources/a.wasm": "", "resources/a.html": "<p>", "resources/a.swf": "" },
  };
  const start = async (permissions = "") => {
    const site = await startConfined(permissions, files, {
      root: "/app",
      handler: { user: () => ({ name: "Ann", logOut() {} }) },
    });
    const headers = {
      cookie: "s=1",
      authorization: "Bearer x",
      "x-api-key": "k",
      referer: "http://localhost/?s=1",
      accept: "*/*",
    };
    const ask = (init, root = "/app") =>
      site.get(`${root}/extensions/servlet/a/Echo/x`, { method: "POST", headers, body: JSON.stringify(init) });
    return Object.assign(site, { ask });
  };
  const ACTIVE = {
    "set-cookie": "s=2",
    "content-security-policy": "script-src *",
    "service-worker-allowed": "/",
    "x-accel-redirect": "/secret",
    "content-length": "1",
  };

  test("a servlet gets no credential, and sets no header that acts on the origin", async () => {
    const site = await start();
    const response = await site.ask({ headers: { ...ACTIVE, etag: '"1"', "content-type": "text/html" } });
    expect(Object.fromEntries(response.headers)).toEqual({
      "content-security-policy": expect.stringMatching(/^sandbox allow-downloads; default-src 'none';/),
      "content-type": "text/html",
      etag: '"1"',
      "x-content-type-options": "nosniff",
    });
    expect(await response.json()).toEqual([{ accept: "*/*", "content-type": "text/plain;charset=UTF-8" }, ["name"]]);
    expect(JSON.stringify(site.logger.lines)).toContain(
      "are not sent: service-worker-allowed, set-cookie, x-accel-redirect.",
    );
  });

  test("a servlet serves no script, and redirects only to its own paths", async () => {
    const site = await start();
    const typeOf = async (type) => (await site.ask({ headers: { "content-type": type } })).headers.get("content-type");
    expect([await typeOf("Image/SVG+xml; a=b"), await typeOf("multipart/x-mixed-replace; boundary=a")]).toEqual([
      "image/svg+xml",
      "application/octet-stream",
    ]);
    const scripts = ["text/javascript", "Application/X-ECMAScript; charset=utf-8", "text/plain; a=b, text/javascript"];
    for (const type of scripts) expect((await site.ask({ headers: { "content-type": type } })).status).toBe(500);
    const redirect = async (location, root) =>
      (await site.ask({ status: 307, headers: { location } }, root)).headers.get("location");
    expect([await redirect("y?a=1", ""), await redirect("/app/extensions/a/a.html")]).toEqual([
      "/app/extensions/servlet/a/Echo/y?a=1",
      "/app/extensions/a/a.html",
    ]);
    const elsewhere = [
      "//other.example/app/extensions/a/",
      "/app/admin/",
      "../../b/x",
      "/app/extensions/ab/x",
      "/app/extensions/a/..%2fb/x",
      "javascript:go()",
    ];
    for (const location of elsewhere) expect(await redirect(location)).toBeNull();
    expect(causesOf(site)).toEqual([
      ...scripts.map(() => "serve a script"),
      ...elsewhere.map((location) => `redirect to "${location}", outside its own resources and servlets`),
    ]);
  });

  test("resources are served under a sandbox policy, and scripts not at all", async () => {
    const site = await start();
    const get = (name) => site.get(`/app/extensions/a/${name}`);
    expect([(await get("a.js")).status, (await get("a.wasm")).status, faultsOf(site)]).toEqual([
      403,
      403,
      Array(2).fill("request PERMISSION_DENIED"),
    ]);
    expect((await get("a.html")).headers.get("content-security-policy")).toMatch(/^sandbox /);
    expect((await get("a.swf")).headers.get("content-type")).toBe("application/octet-stream");
  });

  test("a bundle with <browser/> is served as any other", async () => {
    const site = await start(BROWSER);
    const response = await site.ask({ headers: ACTIVE });
    expect([response.headers.get("set-cookie"), (await response.json())[0].cookie]).toEqual(["s=2", "s=1"]);
    expect(await answer(site.get("/app/extensions/a/a.js"))).toEqual([200, "go()"]);
  });
});
