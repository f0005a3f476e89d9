import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { readdirSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import { createAdminClient } from "mortise/admin";
import { withJobs } from "mortise/jobs";
import { describe, expect, onTestFinished, test } from "vitest";
import { pendingView } from "../../src/admin/views.js";
import { codeBundle, fixed, manifest, needs, throwing, titled, working } from "../support/bundles.js";
import { ECHO, pluginBundle } from "../support/jobs.js";
import { asking } from "../support/levels.js";
import { mortise, ROOT } from "../support/processes.js";
import { menu } from "../support/site.js";
import { startWebSite, webBundle, webExtension } from "../support/web.js";

test("every operation answers as its OpenAPI description says", async () => {
  const site = await startWebSite(
    {
      "a.zip": working("a", "1.0"),
      "bad.xml": "<extensions>",
      "c.zip": codeBundle("c", "1.0", titled("5")),
      "tools.zip": pluginBundle({
        Echo: `static supportsConfigurations = true; static parameters = z.object({ a: z.int().default(1) }); ${ECHO}`,
      }),
    },
    withJobs({ shared: { probe: { trace: [] } }, scope: () => undefined }, { slots: 0 }),
  );
  await site.host.manager.addFile(`${ROOT}extensions/web-tour`);
  await site.host.scan();
  const { paths, components } = await (await site.api("GET", "/openapi.json")).json();
  const operations = Object.values(paths)
    .flatMap(Object.values)
    .filter(({ operationId }) => operationId);
  let cookie = "";
  const fetch = async (request) => {
    request.headers.set("cookie", cookie);
    const response = await site.admin(request);
    cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
    return response;
  };
  const client = createAdminClient({ url: "http://localhost/admin/api/", token: "writer", fetch });
  const [first, a, item, service] = [{ id: "1" }, { id: "a" }, { id: "a.item" }, { id: "web-tour.ticker" }];
  const inputs = {
    updateProfile: { enabled: true },
    uploadBundle: { name: "a.zip", bytes: working("a", "2.0") },
    converse: { id: "Echo" },
    createConfiguration: { pluginId: "Echo", name: "Usual" },
    updateConfiguration: { ...first, name: "Other" },
    listConfigurations: {},
    getConfiguration: first,
    createJob: { pluginId: "Echo", configurationId: "1" },
    abortJob: first,
    listJobs: {},
    getJob: first,
    deleteJob: first,
    deleteConfiguration: first,
    rollbackBundle: a,
    installBundle: a,
    isolateBundle: { ...a, level: "none" },
    getBundle: a,
    updateBundle: { ...a, enabled: true },
    updateIgnored: { file: site.path("bad.xml"), ignored: false },
    getPoint: { id: "app.menu" },
    updatePoint: { id: "app.menu", enabled: true },
    getExtension: service,
    updateExtension: { ...item, enabled: true },
    getPlugin: { id: "Echo" },
    updatePlugin: { id: "Echo", enabled: false },
    getService: service,
    updateService: { ...service, running: false },
    getScope: { id: "acme" },
    deleteScope: { id: "acme" },
    createSession: undefined,
    deleteBundle: a,
  };
  const ajv = new Ajv2020({ validateFormats: false, allowUnionTypes: true });
  for (const name of new Set([...Object.keys(inputs), ...operations.map(({ operationId }) => operationId)])) {
    site.titles();
    const { responses } = operations.find(({ operationId }) => operationId === name);
    ajv.validate(
      (responses[200] ?? responses[201]).content["application/json"].schema,
      await client[name](inputs[name]),
    );
    expect([name, ajv.errors]).toEqual([name, null]);
  }
  expect(
    ajv.validate(
      components.responses.Failure.content["application/json"].schema,
      await (await site.api("GET", "/absent")).json(),
    ),
  ).toBe(true);
});

test("a change returns what it changed, echoes the request id, and is recorded with who and when", async () => {
  const site = await startWebSite({
    "core.zip": working("core", "1.0"),
    "app.zip": working("app", "1.0", needs("core")),
  });
  const began = new Date().toISOString();
  const response = await site.api("PATCH", "/bundles/core", {
    body: { enabled: false },
    headers: { "x-request-id": "r-1" },
  });
  expect([response.headers.get("x-request-id"), await response.json()]).toMatchObject([
    "r-1",
    { id: "core", state: "disabled", requestId: "r-1", changes: { removed: ["core", "app"] } },
  ]);
  await mortise(site.root, "enable", "core");
  const audit = await site.client.listAudit();
  expect(audit).toMatchObject([
    { user: expect.stringContaining("command line"), action: "enable" },
    { user: "writer", action: "disable", target: "core", requestId: "r-1" },
  ]);
  expect(audit[1].time >= began).toBe(true);
});

test.each([
  ["PATCH", "/bundles/a", { enabled: "no" }, 400, "INVALID_ARGUMENT"],
  ["PATCH", "/bundles/a", { enabeld: false }, 400, "INVALID_ARGUMENT"],
  ["PATCH", "/bundles/a", "{", 400, "INVALID_ARGUMENT"],
  ["PATCH", "/bundles/item", { enabled: false }, 404, "UNKNOWN_ID"],
  ["PATCH", "/extensions/item", {}, 400, "INVALID_ARGUMENT"],
  ["PATCH", "/extensions/item", { enabled: true, parameters: { width: "wide" } }, 422, "INVALID_PARAMETER"],
  ["PATCH", "/ignored", { file: "elsewhere.zip", ignored: true }, 404, "UNKNOWN_ID"],
  ["POST", "/bundles/a/rollback", {}, 409, "NO_EARLIER_VERSION"],
  ["POST", "/bundles", "x", 400, "INVALID_ARGUMENT"],
  ["POST", "/bundles?name=..%2Fa.zip", working("a", "2.0"), 400, "INVALID_ARGUMENT"],
  ["POST", "/bundles?name=b.zip", "not a zip", 422, "INVALID_ARCHIVE"],
  ["POST", "/bundles?name=b.zip", throwing("a", "2.0"), 422, "LOAD_FAILED"],
  ["POST", "/bundles?name=b.zip", Buffer.alloc(5001), 413, "LIMIT_EXCEEDED"],
  [
    "POST",
    "/bundles?name=b.zip",
    new ReadableStream({ pull: (controller) => controller.enqueue(Buffer.alloc(1000)) }),
    413,
    "LIMIT_EXCEEDED",
  ],
])("a refused %s %s (%#) changes nothing", async (method, path, body, status, code) => {
  const site = await startWebSite({ "a.xml": manifest(fixed("item", "A")) }, { admin: { uploadBytes: 5000 } });
  const before = [await site.client.getOverview(), site.host.manager.settings, readdirSync(site.directory), []];
  const response = await site.api(method, path, { body });
  expect([response.status, await response.json()]).toMatchObject([
    status,
    { code, requestId: response.headers.get("x-request-id") },
  ]);
  expect([
    await site.client.getOverview(),
    site.host.manager.settings,
    readdirSync(site.directory),
    await site.client.listAudit(),
  ]).toEqual(before);
});

test("on a host that does not install automatically, an upload is pending, with its script warnings", async () => {
  const site = await startWebSite({}, { autoInstall: false });
  const body = webExtension("x", "menu.extensions", "FixedMenuItemFactory", "<title>x</title><onClick>go()</onClick>");
  expect(
    (
      await site.client.uploadBundle({
        name: "a.zip",
        bytes: working("a", "1.0", { body, about: 'safe-scripts="1" safe-resources="0"' }),
      })
    ).state,
  ).toBe("pending");
  const [{ hash, scriptWarnings }] = (await site.client.getOverview()).pending;
  expect([scriptWarnings, site.trace]).toEqual([
    [expect.stringContaining("<onClick>"), expect.stringContaining("safe-resources")],
    [],
  ]);
  await expect(site.client.installBundle({ id: "a", hash: "other" })).rejects.toMatchObject({ code: "HASH_MISMATCH" });
  expect((await site.client.installBundle({ id: "a", hash })).state).toBe("active");
});

test("a sandboxed upload has script warnings only if it asks for <browser/>", async () => {
  const site = await startWebSite({}, { isolation: "sandbox" });
  for (const [id, permissions] of [
    ["a", ""],
    ["b", "<browser/>"],
  ])
    await site.client.uploadBundle({ name: `${id}.xml`, bytes: Buffer.from(asking(id, "1", permissions)) });
  const { pending } = await site.client.getOverview();
  expect(pending.map(({ id, scriptWarnings }) => `${id} ${scriptWarnings.length}`)).toEqual(["a 0", "b 1"]);
});

test("a pending upload has its script warnings from the moment that it is announced", async () => {
  const site = await startWebSite({}, { autoInstall: false });
  const seen = [];
  site.host.on("change", () => seen.push(...site.host.manager.pending().map((one) => pendingView(one, site.host))));
  await site.client.uploadBundle({ name: "a.zip", bytes: working("a", "1.0") });
  expect(seen[0].scriptWarnings).toEqual([expect.stringContaining("safe-scripts")]);
});

describe("an extension's form", () => {
  const formOf = async (bundle) =>
    (await (await startWebSite({ "a.zip": bundle })).client.getExtension({ id: "a.item" })).form;

  test("comes from its static parameters", async () => {
    const schema =
      'static parameters = z.object({ mode: z.enum(["a", "b"]).default("a").describe("Which."), maxRows: z.array(z.number()) });';
    expect(
      await formOf(
        codeBundle("a", "1.0", `import { z } from "zod"; ${titled('""', schema)}`, {
          parameters: "<max-rows>1</max-rows>",
        }),
      ),
    ).toEqual([
      { name: "max-rows", type: "number", list: true },
      { name: "mode", type: "string", list: false, options: ["a", "b"], default: "a", description: "Which." },
    ]);
  });

  test("else from its properties and setters, or from the point's contract", async () => {
    const types = (form) => form.map(({ name, type }) => `${name} ${type}`);
    expect(types(await formOf(codeBundle("a", "1.0", titled('""', "on = false; setIcon() {}"))))).toEqual([
      "on boolean",
      "icon string",
    ]);
    expect(types(await formOf(webBundle("a", "1.0", fixed("a.item", "A"))))).toEqual(["title string", "width number"]);
  });

  test("runs no code of one that is off", async () => {
    const site = await startWebSite({ "a.zip": working("a", "1.0") });
    await site.host.disable("a.item");
    expect([await site.client.getExtension({ id: "a.item" }), site.trace]).toMatchObject([
      { whyOff: "It is disabled." },
      [],
    ]);
  });
});

test("recent faults are counted rather than repeated, and bounded", async () => {
  const site = await startWebSite({
    "a.zip": codeBundle("a", "1.0", "export default class { getActions({ client }) { throw new Error(client); } }"),
  });
  for (const message of [...Array.from({ length: 150 }, (_, index) => `row ${index}`), "same", "same"])
    site.host.use(menu, message).toArray();
  const faults = await site.client.listFaults();
  expect([faults.length, faults[0]]).toMatchObject([
    100,
    { count: 2, message: "same", extensionId: "a.item", stack: expect.stringContaining("a.zip/index.js:1") },
  ]);
});

test("profiling counts calls, time and faults while it is on, and publishes them", async () => {
  const site = await startWebSite({ "a.zip": working("a", "1.0"), "b.zip": codeBundle("b", "1.0", titled("5")) });
  const heard = [];
  const hear = ({ extensionId, phase }, channel) => heard.push(`${channel} ${extensionId} ${phase}`);
  for (const channel of ["mortise:call", "mortise:fault"]) {
    subscribe(channel, hear);
    onTestFinished(() => unsubscribe(channel, hear));
  }
  site.titles();
  expect([await site.client.getProfile(), heard]).toEqual([{ enabled: false, results: [] }, []]);
  await site.client.updateProfile({ enabled: true });
  site.titles();
  await site.host.useAsync(menu).toArray();
  await site.client.updateProfile({ enabled: false });
  site.titles();
  const results = (await site.client.getProfile()).results.toSorted((x, y) => x.faults - y.faults);
  expect(results).toMatchObject([
    { extensionId: "a.item", calls: 2, faults: 0 },
    { extensionId: "b.item", calls: 2, faults: 2 },
  ]);
  expect(results[0].milliseconds).toBeGreaterThan(results[0].slowest);
  expect(heard.slice(0, 5)).toEqual([
    "mortise:call a.item prepare",
    "mortise:call b.item prepare",
    "mortise:call a.item create",
    "mortise:fault b.item create",
    "mortise:call b.item create",
  ]);
});
