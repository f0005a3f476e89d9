// Each test runs all the code of one page, with what the page leaves out written around it.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { editTabsPoint, itemPoints, PageContext, renderTabs, servicesOf } from "mortise/web";
import { expect, test, vi } from "vitest";
import { codeBundle, extension, fixed, MANIFEST, manifest, titled, zip } from "../support/bundles.js";
import { blocks, printedBy, project } from "../support/docs.js";
import { definition, usePostgres } from "../support/jobs.js";
import { startLab } from "../support/lab.js";
import { background, mortise, ROOT, run } from "../support/processes.js";
import { startSite } from "../support/site.js";
import { tabbed } from "../support/spots.js";
import { answer, startWebSite, WEB, webBundle, webExtension } from "../support/web.js";

const postgres = usePostgres();
const IMPORTS = `import { clientType, createHost, defineExtensionPoint, FixedActionFactory, RegisterExtensionsProcessor } from "mortise";
  import { z } from "zod";`;
const MENU = 'const menu = { id: "app.menu", action: z.object({ title: z.string() }) };';
const hello = manifest(fixed("hello.item", "Hello"), { id: "com.acme.hello" });

test("the host guide compiles as strict TypeScript, and runs", async () => {
  const [point, use, register, twoSteps] = blocks("docs/host-guide.md", "ts", 4);
  // A watcher's scan could register the added folder before the guide's two steps do.
  const start =
    'const host = await createHost({ directory: "plugins", points: [menu], watch: false }); const { manager } = host;';
  const end = "undo(); console.log(items.length, processor.numRegistered); await host.close();";
  const cwd = project({
    "host.mts": [IMPORTS, point, start, register, twoSteps, use, end].join("\n"),
    "more-plugins/hello.xml": hello,
  });
  const flags = ["--strict", "--module", "nodenext", "--target", "es2023", "--types", "node", "host.mts"];
  const tsc = await run(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc"), ...flags], { cwd });
  expect([tsc.status, tsc.stdout]).toEqual([0, ""]);
  expect(await printedBy(cwd)).toBe("Quit\nHello\n2 1\n");
});

test("the extension guide's factories run, and so does its test", async () => {
  const [greeter, recent, expanded, cleanUp, ownTest] = blocks("docs/extension-guide.md", "js", 5);
  const [xml] = blocks("docs/extension-guide.md", "xml", 1);
  const site = await startSite({
    "greeter.zip": zip({ [MANIFEST]: xml, "greeter.js": cleanUp + greeter }),
    "icon.zip": codeBundle("icon", "1.0", titled("this.icon", `${expanded} icon = "";`), {
      parameters: "<icon>~/a.png</icon>",
    }),
    "recent.zip": codeBundle("recent", "1.0", recent),
  });
  const titles = Array.from(site.host.use("app.menu", { user: "guest" }), ({ title }) => title);
  expect(titles).toEqual(["Welcome Welcome guest", "/extensions/icon/a.png", "The last 5"]);

  // The process ends only if the timer is cleared.
  const cwd = project({
    "host.mjs": `${IMPORTS} ${MENU} ${ownTest} console.log(items[0].title, response.status);`,
    [`my-bundle/${MANIFEST}`]: xml,
    "my-bundle/greeter.js": cleanUp + greeter,
    "required-bundle.zip": zip({ [MANIFEST]: manifest("") }),
  });
  expect(await printedBy(cwd)).toBe("Welcome Welcome guest 404\n");
});

test("the web guide's host serves a page with the tour's menu", async () => {
  const [host] = blocks("docs/web.md", "js", 5);
  const cwd = project({
    "host.mjs": host.replace('"127.0.0.1"', '"127.0.0.1", function () { console.log(this.address().port); }'),
  });
  cpSync(join(ROOT, "extensions/web-tour"), join(cwd, "plugins/web-tour"), { recursive: true });
  const child = background(["host.mjs"], { cwd, env: { PORT: "0", MORTISE_ADMIN_TOKEN: "token" } });
  const [port] = await vi.waitFor(() => /^\d+$/m.exec(child.output).slice(), 20_000);
  const text = async (path) => (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  expect([await text("/"), await text("/extensions/web-tour/Clock.servlet")]).toEqual([
    expect.stringContaining("Ask the clock"),
    expect.stringContaining("ticks"),
  ]);
});

test("the web guide's columns, tab, servlet and service run", async () => {
  const [, columns, tab, servlet, ticker] = blocks("docs/web.md", "js", 5);
  const extensions = [
    webExtension(
      "tab",
      "tabcontrol.edit.sample",
      "IncludeContentTabFactory",
      "<title>Notes</title><resource>./tab.js</resource>",
    ),
    webExtension(
      "size",
      "listcolumn.sample",
      "PropertyPathActionFactory",
      "<title>Size</title><property>size</property>",
    ),
    webExtension("ticker", "services", "./ticker.js"),
  ];
  const files = { "tab.js": tab, "hello.js": servlet, "ticker.js": ticker };
  files["META-INF/servlets.xml"] = blocks("docs/web.md", "xml", 1)[0];
  const bundles = { "all.zip": webBundle("all", "1.0", extensions.join(""), files) };
  const site = await startWebSite(bundles, {
    points: itemPoints("sample"),
    handler: { user: () => ({ name: "Guest" }) },
  });
  const item = { name: "Liver", size: 7 };
  const page = new PageContext({ item });
  expect(String(renderTabs(site.host.use(editTabsPoint("sample"), page)))).toContain("<p>Notes on Liver</p>");
  expect(await answer(site.get("/extensions/all/Hello.servlet"))).toEqual([200, "Hi, Guest"]);
  expect(servicesOf(site.host).list()).toMatchObject([{ id: "ticker", state: "running" }]);

  const scope = { ...(await import("mortise/web")), host: site.host, page, samples: [item] };
  const table = new Function(...Object.keys(scope), columns.replace(/^html/m, "return html"))(...Object.values(scope));
  expect(String(table)).toMatch(/<th>Name<\/th><th.*>Size<\/th>.*<td>Liver<\/td><td.*>7<\/td>/s);
});

test("the admin guide's handlers authorize, and its client switches a bundle", async () => {
  const [handlers, client] = blocks("docs/admin.md", "js", 2);
  const cwd = project({
    "plugins/hello.xml": hello,
    "host.mjs": `${IMPORTS} ${MENU}
      import { createServer } from "node:http";
      import { once } from "node:events";
      import { authorizeToken, createAdminHandler } from "mortise/admin";
      import { originalRequest, toNodeHandler } from "mortise/web";
      const [token, made] = ["secret", []];
      const host = await createHost({ directory: "plugins", points: [menu] });
      ${handlers.replaceAll(/^createAdminHandler/gm, "made[made.length] = createAdminHandler")}
      let listener = toNodeHandler(made[0]);
      const server = createServer((request, response) => listener(Object.assign(request, { user: { name: "guest" } }), response));
      await once(server.listen(0, "127.0.0.1"), "listening");
      ${client.replace('"http://localhost:3000', '"http://127.0.0.1:" + server.address().port + "')}
      listener = toNodeHandler(made[1]);
      console.log(state, await admin.listBundles().catch((error) => error.code));
      server.close();
      await host.close();`,
  });
  expect(await run(process.execPath, ["host.mjs"], { cwd })).toEqual({
    status: 0,
    stdout: "disabled FORBIDDEN\n",
    stderr: 'mortise: Refused GET "/admin/api/bundles" by "guest" from 127.0.0.1: FORBIDDEN.\n',
  });
});

test("the application guide's extension refuses what its host would save", async () => {
  const [host, check] = blocks("docs/app.md", "js", 2);
  const files = { "plugins/names.zip": codeBundle("names", "1.0", check, { point: `${WEB}onsave.sample` }) };
  expect(await printedBy(project({ ...files, "host.mjs": host }))).toBe("Saved Liver\n");
  const cwd = project({ ...files, "host.mjs": host.replace("Liver", "Liver".repeat(5)) });
  expect((await run(process.execPath, ["host.mjs"], { cwd })).stderr).toContain("Refusal: A label has room");
});

test("the plug-in guide's plug-ins run from the command and from its host, also on PostgreSQL", async () => {
  const [count, draw, host] = blocks("docs/plugins.md", "js", 3);
  const [xml] = blocks("docs/plugins.md", "xml", 1);
  const [replica] = blocks("docs/deployment.md", "js", 1);
  const cwd = project({
    "host.mjs": host,
    "replica.mjs": `import { withPostgres } from "mortise/postgres";\n${host.replace(/^const host.*/m, replica)}`,
    [`plugins/count/${MANIFEST}`]: xml,
    "plugins/count/count.js": count,
    [`plugins/draw/${MANIFEST}`]: xml.replaceAll("Count", "Draw"),
    "plugins/draw/count.js": draw,
  });
  expect((await mortise(cwd, "run", "Draw", "-p", "shape=circle", "-p", "radius=2")).stdout).toBe("A circle of 2\n");
  expect(await printedBy(cwd)).toBe("Counted to 5\n");
  const DATABASE_URL = await postgres.createDatabase();
  expect(await printedBy(cwd, "replica.mjs", { DATABASE_URL })).toBe("Counted to 5\n");
  expect(await postgres.query(DATABASE_URL, "select status from mortise.jobs")).toEqual([{ status: "DONE" }]);
});

test("the trust page's commands sign a bundle that its host then runs", async () => {
  const [start] = blocks("docs/trust.md", "js", 1);
  const cwd = project({
    "hello.zip": zip({ [MANIFEST]: manifest("", { id: "hello" }) }),
    "host.mjs": `${IMPORTS} import { readFileSync } from "node:fs";
      const host = ${start} console.log(host.bundles()[0].state); await host.close();`,
  });
  for (const line of blocks("docs/trust.md", "sh", 1)[0].trim().split("\n"))
    expect((await mortise(cwd, ...line.split("#")[0].trim().split(" ").slice(2))).status).toBe(0);
  cpSync(join(cwd, "hello.zip"), join(cwd, "plugins/hello.zip"));
  expect(await printedBy(cwd)).toBe("active\n");
});

test("a factory ported as the page on BASE says runs under its Java name", async () => {
  const body = extension("hello", "com.acme.HelloFactory", "<greeting>Hi</greeting>");
  const files = { [MANIFEST]: manifest(body), "com/acme/HelloFactory.js": blocks("docs/from-base.md", "js", 1)[0] };
  const { host } = await startSite({ "hello.jar": zip(files) });
  const actions = [{ user: { name: "Guest" } }, {}].map((client) => host.use("app.menu", client).toArray());
  expect(actions).toEqual([[{ title: "Hi, Guest" }], []]);
});

test("the lab guide's plug-in makes a child set", async () => {
  const settings = '<settings><property name="everyone-use">1</property></settings>';
  const xml = manifest(definition("Floor", "./index.js", settings), { requires: '<bundle id="base-formats"/>' });
  const { administrator } = await startLab({
    "floor.zip": zip({ [MANIFEST]: xml, "index.js": blocks("docs/lab.md", "js", 1)[0] }),
  });
  const { result: source } = await administrator.importTable();
  const run = /href="([^"]*Floor[^"]*)"/.exec(await administrator.page(`/items/${source}`))[1].replaceAll("&amp;", "&");
  const { result } = await administrator.job(administrator.post(run));
  expect(await administrator.page(`/extensions/lab-export/download.servlet?set=${result}&format=tsv`)).toBe(
    tabbed("Reporter|A|B", "r1|10|20", "r2|10|10", "r3|10|60"),
  );
});
