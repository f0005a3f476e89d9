import { setTimeout } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { codeBundle, needs, titled, working } from "../support/bundles.js";
import { menu, startSite } from "../support/site.js";

const HEAD =
  'import { getBundle } from "mortise"; import probe, { trace } from "probe"; const bundle = getBundle(import.meta);';

test.each([
  [
    "an update",
    (site) => site.change({ "a.xml": '<extensions id="a"><about><version>2</version></about></extensions>' }),
  ],
  ["deletion", (site) => site.change({ "a.zip": null })],
  ["disabling", (site) => site.host.disable("a")],
  ["closing the host", (site) => site.host.close()],
])("%s disposes the factories, fires the signal and runs the clean-up, the latest first", async (_, unload) => {
  const code = `${HEAD} bundle.signal.onabort = () => trace.push("signal");
    for (const name of ["first", "second"]) bundle.onUnload(async () => trace.push(name));
    bundle.onUnload(() => trace.push("undone"))();
    ${titled("String(arguments[0].bundle === bundle)", 'dispose() { trace.push("factory"); }')}`;
  const site = await startSite({ "a.zip": codeBundle("a", "1.0", code) });
  expect(site.titles()).toEqual(["true"]);
  await unload(site);
  expect(site.trace).toEqual(["factory", "signal", "second", "first"]);
});

test("clean-up that throws or hangs is a fault, and all the rest still runs", async () => {
  const code = `${HEAD} bundle.onUnload(() => trace.push("last")); bundle.onUnload(() => new Promise(() => {})); bundle.onUnload(() => { throw new Error("two"); });
    ${titled('""', 'dispose() { throw new Error("one"); }')}`;
  const site = await startSite(
    { "a.zip": codeBundle("a", "1.0", code, needs("b")), "b.zip": working("b", "1.0") },
    { limits: { unloadTimeout: 20 } },
  );
  site.titles();
  await site.host.close();
  expect(site.trace.slice(1)).toEqual(["last", "dispose b 1.0"]);
  expect(
    site.faults.map(({ bundleId, phase, error }) => [bundleId, phase, error.code ?? error.message].join()),
  ).toEqual(["a,dispose,one", "a,dispose,two", "a,dispose,TIMEOUT"]);
});

const slow = `${HEAD} bundle.onUnload(() => trace.push("unloaded"));
  export default class { async getActions() { trace.push("called"); await probe.gate; return [{ title: (await import("./late.js")).word }]; } }`;

test("a call under way finishes, with its own version's files, before that version is disposed", async () => {
  const site = await startSite({
    "a.zip": codeBundle("a", "1.0", slow, { files: { "late.js": 'export const word = "old";' } }),
  });
  let release = () => {};
  site.probe.gate = new Promise((resolve) => {
    release = resolve;
  });
  const call = site.host.useAsync(menu).toArray();
  await vi.waitFor(() => expect(site.trace).toEqual(["called"]));
  for (const version of [2, 3, 4, 5]) await site.change({ "a.zip": working("a", `${version}.0`) });
  expect([site.titles(), site.trace.includes("unloaded")]).toEqual([["a 5.0"], false]);
  release();
  expect(await call).toEqual([{ title: "old" }]);
  await vi.waitFor(() => expect(site.trace).toContain("unloaded"));
});

test("a call that never ends times out, and then its version is disposed", async () => {
  const site = await startSite(
    { "a.zip": codeBundle("a", "1.0", slow) },
    { limits: { callTimeout: 200, unloadTimeout: 10 } },
  );
  site.probe.gate = new Promise(() => {});
  site.host.on("fault", ({ error }) => site.trace.push(error.code));
  const call = site.host.useAsync(menu).toArray();
  await vi.waitFor(() => expect(site.trace).toContain("called"), { interval: 1 });
  await site.host.close();
  expect([await call, site.trace.toSorted()]).toEqual([[], ["TIMEOUT", "called", "unloaded"]]);
  expect(site.trace.indexOf("TIMEOUT")).toBeLessThan(site.trace.indexOf("unloaded"));
});

test("nothing of the host refers to an unloaded version: no cache, fault, refusal or compiled schema", async () => {
  const code = (tail) => `${HEAD} import { z } from "zod"; import schema from "./schema.json";
    const payload = {}; probe.refs.push(new WeakRef(payload), new WeakRef(schema), new WeakRef(bundle));
    export const contract = z.custom(() => payload); const kept = [{ title: "kept", payload }];
    export class Failing { getActions() { throw Object.assign(new Error("boom"), { payload }); } }
    export default class { getActions(context) { context.setAttribute("payload", payload); return kept; } } ${tail}`;
  const body = `<extension-point id="json"><action-schema>schema.json</action-schema></extension-point>
    <extension-point id="zod"><action-class>./index.js#contract</action-class></extension-point>
    <extension id="failing" extends="app.menu"><action-factory><factory-class>./index.js#Failing</factory-class></action-factory></extension>`;
  const version = (number, tail = "") =>
    codeBundle("a", `${number}.0`, code(tail), { body, files: { "schema.json": '{ "$id": "same" }' } });
  const bystander = `<extensions><extension id="by"><extends><ref>json</ref><ref>zod</ref></extends>
    <action-factory><factory-class>FixedActionFactory</factory-class></action-factory></extension></extensions>`;
  const site = await startSite({ "by.xml": bystander });
  site.probe.refs = [];
  for (const content of [version(1), version(2, "throw Object.assign(new Error(), { payload });"), version(3), null]) {
    await site.change({ "a.zip": content });
    expect(site.host.use([menu, "json", "zod"]).toArray()).toHaveLength(content ? 3 : 0);
  }
  site.faults.length = 0;
  expect(site.probe.refs).toHaveLength(9);
  await vi.waitFor(async () => {
    await setTimeout(10);
    globalThis.gc();
    expect(site.probe.refs.map((ref) => ref.deref() !== undefined)).toEqual(Array(9).fill(false));
  }, 5000);
});
