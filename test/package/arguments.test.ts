import {
  createHost,
  defineExtensionPoint,
  FileStore,
  LazyFactory,
  parseManifest,
  RegisterExtensionsProcessor,
  Registry,
} from "mortise";
import * as app from "mortise/app";
import { filesIn, itemParameter, jobsOf, withJobs } from "mortise/jobs";
import { startAgent, withPostgres } from "mortise/postgres";
import { loadBundle } from "mortise/testing";
import { expect, test } from "vitest";
import { fixed, manifest } from "../support/bundles.js";
import { menu, startSite, thrownBy } from "../support/site.js";

const actionFactory = { getActions: () => [{ title: "a" }] };
const point = (options) => defineExtensionPoint({ id: "a", action: {}, ...options });

async function expectRefusals(rows, code = "INVALID_ARGUMENT") {
  for (const [call, message] of rows) {
    await expect((async () => call())(), String(call)).rejects.toMatchObject({
      code,
      message: expect.stringContaining(message),
    });
  }
}

test("the registry names a wrong argument, and changes nothing", async () => {
  const registry = new Registry();
  registry.registerExtensionPoint(menu);
  await expectRefusals([
    [() => new Registry(null), "options"],
    [() => new Registry({ logger: console.log }), "`logger`"],
    [() => new Registry({ filter: true }), "`filter`"],
    [() => new Registry({ callTimeout: "10s" }), "`callTimeout`"],
    [() => registry.registerExtensionPoint("a"), "`point`"],
    [() => registry.registerExtension(), "`definition`"],
    [() => registry.registerExtension({ id: "a", extends: menu, actionFactory, after: [{ id: "b" }] }), "`after`"],
    [() => registry.getExtensions(), "`point`"],
    [() => registry.isEnabled(menu.id), "`item`"],
    [() => registry.isEnabled(registry.getExtension("absent")), "got undefined"],
    [() => registry.getFault("a"), "`extension`"],
    [() => registry.getAttribute(menu.id, "n"), "`item`"],
    [() => registry.setAttribute(menu.id, "n", 1), "`item`"],
    [() => registry.reportFault(new Error("e")), "`fault`"],
    [() => registry.reportFault({ phase: "use", error: new Error("e") }, "me"), "`source`"],
    [() => registry.on("fault"), "`listener`"],
    [() => registry.on("changed", () => {}), '"change"'],
    [() => registry.use(menu).render({ rendr() {} }), "`renderer`"],
    [() => registry.useAsync(menu).render("title"), "`renderer`"],
    [() => defineExtensionPoint("a"), "`definition`"],
    [() => point({ onError: console }), "`onError`"],
    [() => point({ allowRendererOverride: "false" }), "`allowRendererOverride`"],
    [() => new LazyFactory(actionFactory), "`create`"],
  ]);
  await expectRefusals([[() => registry.use([menu, undefined]), "`point`"]], "UNKNOWN_POINT");
  await expectRefusals(
    [
      [() => point({ rendererFactory: { render() {} } }), "`rendererFactory`"],
      [() => point({ errorHandlerFactory: class {} }), "Pass an instance"],
    ],
    "INVALID_FACTORY",
  );
  expect([registry.points, registry.extensions]).toEqual([[menu], []]);
});

test("so do the other functions of mortise, mortise/app and mortise/testing", async () => {
  const { host } = await startSite({}, app.withApp({}));
  const query = { itemType: "sample", filters: new Map() };
  await expectRefusals([
    [() => createHost("plugins"), "its options as an object"],
    [() => host.on("change", {}), "`listener`"],
    [() => new FileStore(), "`directory`"],
    [() => parseManifest(Promise.resolve("")), "is an await missing?"],
    [() => parseManifest("<extensions/>", {}, { xmlDepth: 3 }), "`limits`"],
    [() => new RegisterExtensionsProcessor({ forceupdate: true }), 'Did you mean "forceUpdate"?'],
    [() => new RegisterExtensionsProcessor({ forceUpdate: "false" }), "`forceUpdate`"],
    [() => new RegisterExtensionsProcessor().finalizeRegistration(host), "`manager`"],
    [() => loadBundle(), "`source`"],
    [() => loadBundle(Buffer.from("PK")), "`source`"],
    [() => loadBundle("a.zip", { alongside: "b.zip" }), "`alongside`"],
    [() => loadBundle("a.zip", { alongSide: [] }), 'Did you mean "alongside"?'],
    [() => app.withApp(), "the options of createHost"],
    [() => app.withApp({ points: menu }), '"points"'],
    [() => app.onSavePoint(), "`itemType`"],
    [() => app.saveWithExtensions(host, "sample"), "`transaction`"],
    [() => app.logTransaction(host.manager, async () => {}), "a host"],
    [() => app.readUrl(host, "test:a"), "`read`"],
    [() => app.authenticate(host, "me", "secret"), "`request`"],
    [() => app.authenticate(host, { login: "me", password: "" }), "`accounts`"],
    [() => app.applyQueryFilters(host, { ...query, filters: {} }, []), "`filters`"],
    [() => app.validateFileSet(host, {}, { name: "a" }), "`members`"],
    [() => app.resetFileSet(host, {}), "`leaving`"],
    [() => app.buildOverview(host, { root: { title: "a", item: 1 }, loadChildren: () => [] }), "`keyOf`"],
  ]);
});

test("so do those of mortise/jobs and mortise/postgres", async () => {
  const { host } = await startSite({}, withJobs({}, { slots: 0 }));
  const jobs = jobsOf(host);
  await expectRefusals([
    [() => withJobs(), "the options of createHost"],
    [() => withJobs({}, null), "its options as an object"],
    [() => jobsOf(Promise.resolve(host)), "is an await missing?"],
    [() => filesIn(), "`folder`"],
    [() => itemParameter(), "`itemType`"],
    ...["get", "log", "abort", "remove", "wait"].map((name) => [() => jobs[name]({ id: "1" }), `jobs.${name} takes`]),
    [() => jobs.wait("1", { singal: undefined }), 'Did you mean "signal"?'],
    [() => jobs.wait("1", { signal: new AbortController() }), "`signal`"],
    [() => jobs.on("change"), "`listener`"],
    [() => jobs.submit(), "The request is wrong"],
    [() => jobs.plugins.list("me"), "its options as an object"],
    [() => jobs.plugins.list({ onwer: "me" }), 'Did you mean "owner"?'],
    [() => jobs.plugins.inContext("me"), "`context`"],
    [() => jobs.plugins.detect("a.txt"), "`name`"],
    [() => jobs.configurations.list({ pluginId: "a" }), "`pluginId`"],
    [() => jobs.configurations.get("1", { version: 1 }), "`version`"],
    [() => withPostgres("a URL"), "the options of createHost"],
    [() => startAgent(), "its options as an object"],
  ]);
});

test("what only the types forbid, and works, is let be", () => {
  const [registry] = [undefined].map((_, index) => new Registry(index));
  const rendererFactory = { getRenderer: () => ({ render: ({ title }) => `<${title}>` }) };
  registry.registerExtensionPoint(point({ rendererFactory, failClosed: 0, onError: null }));
  registry.registerExtension({ id: "b", extends: "a", actionFactory, after: [undefined] });
  const absent = registry.getExtension(undefined);
  expect([registry.use("a").render(), registry.getFault(absent), registry.getAttribute(absent, "n")]).toEqual([
    ["<a>"],
    undefined,
    undefined,
  ]);
  const logged = [];
  const quiet = new Registry({ logger: { error: (_, line) => logged.push(line) }, filter: null, callTimeout: "50" });
  quiet.reportFault({ phase: "use", error: "text" });
  expect(logged).toEqual([expect.stringContaining("text")]);
  expect(new RegisterExtensionsProcessor({ forceUpdate: 1, label: "the caller's own" }).forceUpdate).toBe(1);
  expect(parseManifest(manifest(fixed("a", "a")), 0).extensions).toHaveLength(1);
  expect(thrownBy(() => registry.use()).code).toBe("UNKNOWN_POINT");
});
