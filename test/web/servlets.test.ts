import { readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { lacks } from "../support/processes.js";
import { answer, servlets, startWebSite, webBundle } from "../support/web.js";
import { xmllint } from "../support/xmllint.js";

const PARAMETER = "<init-param><param-name>word</param-name><param-value>007</param-value></init-param>";
const bundle = (members, version = "1.0", declared = servlets(["Echo", "./echo.js", PARAMETER])) =>
  webBundle("a", version, "", {
    ...declared,
    "echo.js": `import probe from "probe"; export default class { ${members} }`,
  });

const ECHO = `count = 0; init(config) { this.word = config.getInitParameter("word"); }
  doGet(request, { pathInfo, user }) { return Response.json([this.word, ++this.count, pathInfo, user, new URL(request.url).search]); }
  async doPost(request) { return new Response(await request.text(), { status: 201 }); }`;

test.each([
  ["/extensions/a/Echo.servlet?x=1", "", "?x=1"],
  ["/extensions/a/Echo/more/%C3%A5.servlet", "/more/å", ""],
  ["/extensions/servlet/a/Echo", "", ""],
  ["/extensions/servlet/a/Echo/more/a.txt?x=1", "/more/a.txt", "?x=1"],
])("%s reaches a new instance, with its parameters, extra path and user", async (url, pathInfo, query) => {
  const site = await startWebSite({ "a.zip": bundle(ECHO) }, { handler: { user: async () => "guest" } });
  for (const _ of [1, 2]) expect(await (await site.get(url)).json()).toEqual(["007", 1, pathInfo, "guest", query]);
});

test("each method goes to its own, HEAD to doGet, and any other gets 405", async () => {
  const site = await startWebSite({ "a.zip": bundle(ECHO) });
  const call = (method, body) => site.get("/extensions/a/Echo.servlet", { method, body });
  expect([await answer(call("POST", "sent")), await answer(call("HEAD"))]).toEqual([
    [201, "sent"],
    [200, ""],
  ]);
  const refused = await call("DELETE");
  expect([refused.status, refused.headers.get("allow")]).toEqual([405, "GET, HEAD, POST"]);
});

test("an unknown servlet, and one of a disabled bundle, answer 404", async () => {
  const site = await startWebSite({ "a.zip": bundle(ECHO) });
  expect((await site.get("/extensions/a/Other.servlet")).status).toBe(404);
  await site.host.disable("a");
  expect((await site.get("/extensions/a/Echo.servlet")).status).toBe(404);
});

test.each([
  ['doGet() { throw new Error("secret"); }', "secret"],
  ['async init() { throw new Error("secret"); } doGet() {}', "secret"],
  ['doGet() { return "secret"; }', "must return a Response"],
  ["doGet() { return new Promise(() => {}); }", 'The servlet "Echo" did not finish'],
])("a servlet with %s answers 500, tells the visitor nothing, and records a fault", async (members, message) => {
  const site = await startWebSite({ "a.zip": bundle(members) }, { handler: { timeout: 50 } });
  for (const _ of [1, 2])
    expect(await answer(site.get("/extensions/a/Echo.servlet"))).toEqual([500, expect.not.stringContaining("secret")]);
  expect(site.faults[0]).toMatchObject({
    bundleId: "a",
    phase: "request",
    error: { message: expect.stringContaining(message) },
  });
  expect([site.faults.length, site.logger.lines.length]).toEqual([2, 1]);
});

const STREAMING = `doGet(_, { bundle }) { bundle.onUnload(() => probe.trace.push("unloaded"));
  return new Response(new ReadableStream({ start(controller) { probe.stream = controller; controller.enqueue("first"); } })); }`;

async function openStream(options = {}) {
  const site = await startWebSite({ "a.zip": bundle(STREAMING) }, options);
  const reader = (await site.get("/extensions/a/Echo.servlet")).body.getReader();
  expect(String((await reader.read()).value)).toBe("first");
  return { site, reader };
}

test("a response is streamed, and an update waits for it before unloading", async () => {
  const { site, reader } = await openStream();
  await site.change({ "a.zip": bundle(ECHO, "2.0") });
  site.probe.stream.enqueue("second");
  expect([String((await reader.read()).value), site.trace]).toEqual(["second", []]);
  site.probe.stream.close();
  await reader.read();
  await vi.waitFor(() => expect(site.trace).toEqual(["unloaded"]));
});

test("a stream that never ends is cut when the wait for it is over", async () => {
  const { site, reader } = await openStream({ limits: { unloadTimeout: 20 } });
  await site.host.disable("a");
  await expect(reader.read()).rejects.toMatchObject({ code: "BUNDLE_UNLOADED" });
  expect(site.faults).toEqual([]);
});

test("a stream that fails is a fault", async () => {
  const { site, reader } = await openStream();
  site.probe.stream.error(new Error("midway"));
  await expect(reader.read()).rejects.toThrow("midway");
  expect(site.faults).toMatchObject([{ phase: "request" }]);
});

test.each([
  [{ "META-INF/servlets.xml": "<servlets>\n<servlet/></servlets>" }, "INVALID_MANIFEST", 2],
  [servlets(["Echo", "./echo.js"], ["Echo", "./echo.js"]), "INVALID_MANIFEST", 3],
  [servlets(["Echo", "./absent.js"]), "CLASS_NOT_FOUND", 2],
])("an update with bad servlets is refused at its line (%#)", async (declared, code, line) => {
  const site = await startWebSite({ "a.zip": bundle(ECHO) });
  await site.change({ "a.zip": bundle(ECHO, "2.0", declared) });
  expect([site.states(), site.problems()[0]]).toMatchObject([
    ["a.zip 1.0 active"],
    { code, line, file: site.path("a.zip"), entry: "META-INF/servlets.xml" },
  ]);
});

test("servlets.xsd and the JSON Schema agree", async ({ skip }) => {
  skip(lacks("xmllint"), "xmllint is not installed");
  const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");
  const whole = read("extensions/web-tour/META-INF/servlets.xml").replace("./tour.js#Clock", "./echo.js");
  const names = ["servlet", "servlet-name", "servlet-class", "init-param", "param-name", "param-value"];
  const changes = names.flatMap((name) => {
    const [element] = new RegExp(`<${name}>.*</${name}>`, "s").exec(whole);
    const variants = [
      "",
      `<${name}/>`,
      element.replaceAll(`${name}>`, `${name}x>`),
      element.replace(">", ' a="1">'),
      ...(name === "servlet" ? [] : [element + element]),
    ];
    return variants.map((variant) => whole.replace(element, variant));
  });
  const site = await startWebSite();
  const verdicts = [];
  for (const document of [whole, ...changes]) {
    const { refused } = await site.change({ "a.zip": bundle("", "1.0", { "META-INF/servlets.xml": document }) });
    const [{ valid }] = xmllint("servlets.xsd", [document]);
    expect([document, refused.length === 0]).toEqual([document, valid]);
    verdicts.push(valid);
  }
  expect(new Set(verdicts).size).toBe(2);
});
