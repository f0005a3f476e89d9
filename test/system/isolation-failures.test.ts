import { setTimeout } from "node:timers/promises";
import { defineExtensionPoint } from "mortise";
import { servicesOf, servicesPoint, withWeb } from "mortise/web";
import { describe, expect, test, vi } from "vitest";
import { extension, titled } from "../support/bundles.js";
import { actionOf, approve, bundleOf, faultsOf, ISOLATING, startAt, tool, toolBundle } from "../support/isolation.js";
import { thrownBy } from "../support/site.js";

const limits = { isolatedMemory: 64 * 2 ** 20, syncCallTimeout: 2000 };
const SLOW = { timeout: 30_000 };
const BYSTANDER = { "b.zip": toolBundle("let calls = 0; export default { run: () => ++calls };", { id: "b" }) };
const misbehaving = (code) => toolBundle(`export default { run(isBad) { if (isBad) { ${code} } return "well"; } };`);
const statusOf = (site, id = "a") => site.host.bundles().find((bundle) => bundle.id === id);

/** The longest that the host's event loop stood still during `work`, in milliseconds. */
async function longestStall(work) {
  let [last, longest] = [performance.now(), 0];
  const tick = () => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(tick, 10);
  await work().finally(() => clearInterval(timer));
  tick();
  return longest;
}

const MISTAKES = [
  ["loops", "for (;;);", /TIMEOUT/],
  ["recurses", "const deeper = () => 1 + deeper(); deeper();", /call stack|stack overflow|RUNTIME_STOPPED/],
  ["eats its heap", "for (const all = []; ; ) all.push(new Array(100_000).fill(0.5));", /OUT_OF_MEMORY|out of memory/],
  [
    "eats buffers",
    "for (const all = []; ; ) all.push(new Uint8Array(2 ** 20).fill(1));",
    /OUT_OF_MEMORY|out of memory/,
  ],
];
const OF_PROCESSES = [
  ["exits", "process.exit(3);", /RUNTIME_STOPPED/],
  ["aborts", "process.abort();", /RUNTIME_STOPPED/],
  ["crashes natively", 'process.kill(process.pid, "SIGSEGV"); for (;;);', /RUNTIME_STOPPED/],
];

describe.each(ISOLATING)("at %s", (level) => {
  const start = (files, options) => startAt(level, files, { limits, ...options });

  describe.each(["use", "useAsync"])("under %s", (use) => {
    test.each([...MISTAKES, ...(level === "process" ? OF_PROCESSES : [])])(
      "a bundle that %s costs one fault, and recovers",
      async (what, code, fault) => {
        // Only a loop is left to the deadline.
        const point = defineExtensionPoint({ id: tool.id, action: {}, timeout: what === "loops" ? 500 : 20_000 });
        const syncCallTimeout = what === "loops" ? 2000 : 20_000;
        const site = await start(
          { "a.zip": misbehaving(code), ...BYSTANDER },
          { points: [point], limits: { ...limits, syncCallTimeout } },
        );
        const run = (isBad) => site.host[use](point).call((one) => one.run(isBad));
        expect(await run(false)).toEqual(["well", 1]);
        expect((await run(true)).includes("well")).toBe(false);
        expect((await run(false))[0]).toBe("well");
        expect(site.faults.map(({ bundleId }) => bundleId)).toEqual(["a"]);
        expect(faultsOf(site)[0]).toMatch(fault);
        expect(statusOf(site, "b")).toMatchObject({ restarts: 0, memory: expect.any(Number) });
      },
    );
  });

  test("useAsync holds the host up neither while a bundle starts, nor while it works or loops", async () => {
    const busy = "for (const end = Date.now() + 2500; Date.now() < end; );";
    const code = `${busy} export default class { getActions() { ${busy} return [{ run() { for (;;); } }]; } }`;
    const point = defineExtensionPoint({ id: tool.id, action: {}, timeout: 5000 });
    const site = await start({}, { points: [point] });
    const stall = await longestStall(async () => {
      await site.host.installFile(
        "a.zip",
        bundleOf("a", extension("a.tool", "./index.js", "", { point: tool.id }), { "index.js": code }),
      );
      await approve(site);
      await site.host.useAsync(point).call((one) => one.run());
    });
    expect(faultsOf(site)).toEqual(["call TIMEOUT"]);
    // Any of the three would have blocked for longer.
    expect(stall).toBeLessThan(2000);
  });

  test("the host's callbacks do not count towards a synchronous call's time, but an endless run of them ends it", async () => {
    const code = "export default { once: (work) => work(), always(work) { for (;;) work(); } };";
    const site = await start({ "a.zip": toolBundle(code) }, { limits: { syncCallTimeout: 1000, callTimeout: 1500 } });
    const sleep = (milliseconds) => () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
    expect(actionOf(site).once(sleep(2000))).toBe("timed-out");
    expect(thrownBy(() => actionOf(site).always(sleep(50))).code).toBe("TIMEOUT");
  });

  test("calls that call back without end are refused, and the bundle goes on", async () => {
    const site = await start({ "a.zip": toolBundle("export default { call: (back) => back() };") });
    const action = actionOf(site);
    const again = () => action.call(again);
    expect(again).toThrow(/nested more than|stack/);
    expect(action.call(() => "well")).toBe("well");
  });

  test("a loop that no call runs into is found, and is one fault", async () => {
    const site = await start(
      { "a.zip": misbehaving("setTimeout(() => { for (;;); }, 50);") },
      { limits: { callTimeout: 1500 } },
    );
    actionOf(site).run(true);
    await vi.waitFor(() => expect(faultsOf(site)).toEqual(["background TIMEOUT"]), SLOW);
    expect(actionOf(site).run(false)).toBe("well");
  });

  test("one that stops again and again waits longer each time", async () => {
    const site = await start({ "a.zip": misbehaving("for (;;);") }, { limits: { syncCallTimeout: 500 } });
    const run = (isBad) => site.host.use(tool).call((one) => one.run(isBad));
    run(true);
    run(true);
    expect(run(false)).toEqual([]);
    expect(site.faults.at(-1).error.message).toMatch(/2 times in a row, so it is started again in 1 s/);
    await setTimeout(300);
    expect(run(false)).toEqual(["well"]);
    expect(statusOf(site)).toMatchObject({ restarts: 2, memory: expect.any(Number) });
  });

  test("an update that loops while it loads is refused, and the old version serves meanwhile", async () => {
    const version = (number, code) =>
      bundleOf(
        "a",
        extension("a.item", "./index.js"),
        { "index.js": code + titled(`"${number}"`) },
        { version: number },
      );
    const site = await start({ "a.zip": version("1.0", "") }, { limits: { loadTimeout: 6000 } });
    expect(site.titles()).toEqual(["1.0"]);
    const stall = await longestStall(() => site.change({ "a.zip": version("2.0", "for (;;);") }));
    expect(stall).toBeLessThan(4000);
    expect([site.titles(), site.codes("a")]).toEqual([["1.0"], ["TIMEOUT"]]);
  });

  test("after a restart its bean, its service and a dependent's imports work again", async () => {
    const code = `await 0; export let starts = 0; export const hang = () => { for (;;); }; export const word = () => "a";
      export class Bean { title = ""; shout() { return this.title + "!"; } }
      export class Service { getActions() { return [this]; } start() { starts++; } stop() {} }`;
    const own =
      extension("a.bean", "BeanActionFactory", "<beanClass>./index.js#Bean</beanClass><title>T</title>") +
      extension("a.service", "./index.js#Service", "", { point: servicesPoint.id });
    const dependent =
      'import * as a from "a"; const { word } = a; export default { hang: a.hang, read: () => word() + a.starts };';
    const files = {
      "a.zip": bundleOf("a", own, { "index.js": code }),
      "b.zip": toolBundle(dependent, { id: "b", requires: '<bundle id="a"/>' }),
    };
    const site = await start(files, { wrap: withWeb, isolation: ({ id }) => (id === "a" ? level : "none") });
    const observe = () => [site.host.use("app.menu").call((bean) => bean.shout()), actionOf(site).read()];
    expect(observe()).toEqual([["T!"], "a1"]);
    expect(thrownBy(() => actionOf(site).hang()).code).toBe("TIMEOUT");
    await vi.waitFor(() => expect(servicesOf(site.host).list()[0].state).toBe("running"), SLOW);
    expect(observe()).toEqual([["T!"], "a1"]);
  });

  test("an action that is kept says that its runtime has stopped, or that its version is gone", async () => {
    const site = await start({ "a.zip": misbehaving("for (;;);") }, { limits: { syncCallTimeout: 500 } });
    const first = actionOf(site);
    thrownBy(() => first.run(true));
    expect(thrownBy(() => first.run()).code).toBe("RUNTIME_STOPPED");
    const second = actionOf(site);
    await site.change({ "a.zip": null });
    expect(thrownBy(() => second.run()).code).toBe("BUNDLE_UNLOADED");
  });

  test("a change that would be lost throws, on either side", async () => {
    const site = await start({
      "a.zip": toolBundle(
        "export default { run: (change, value) => ({ set: () => (value.n = 1), push: () => value.push(1), map: () => value.set(1, 1), date: () => value.setFullYear(1) })[change](), make: () => ({ list: [] }) };",
      ),
    });
    const action = actionOf(site);
    for (const [change, value] of Object.entries({ set: { n: 0 }, push: [], map: new Map(), date: new Date() }))
      expect(() => action.run(change, value), change).toThrow(TypeError);
    expect(() => action.make().list.push(1)).toThrow(TypeError);
  });

  test.each([
    ["a symbol", () => Symbol("mine"), /Symbol\(mine\) cannot be passed/],
    ["a WeakMap", () => new WeakMap(), /A WeakMap cannot be passed/],
    ["a Blob", () => new Blob(["tea"]), /A Blob cannot be passed.*stream\(\)/],
    ["what is nested too deep", () => JSON.parse(`${"[".repeat(300)}${"]".repeat(300)}`), /nested more than 200 deep/],
    ["too much at once", () => new Uint8Array(65 * 2 ** 20), /More than 64 MiB at once/],
    ["the Function constructor", () => ({ type: Function }), /Function cannot be passed/],
  ])("%s cannot cross, which is a fault that says why", async (_, make, reason) => {
    const site = await start({ "a.zip": toolBundle("export default { take: () => 1, give: () => Symbol('its') };") });
    expect(site.host.use(tool).call((one) => one.take(make()))).toEqual([]);
    expect(site.host.use(tool).call((one) => one.give())).toEqual([]);
    expect(faultsOf(site)).toEqual(["call CANNOT_CROSS", "call CANNOT_CROSS"]);
    expect(site.faults[0].error.message).toMatch(reason);
  });

  test("extending a class of the host's is refused by name", async () => {
    const code = 'import { Shape } from "api"; class Circle extends Shape {} export default new Circle();';
    const site = await start({}, { api: { Shape: class Shape {} } });
    await expect(site.host.installFile("a.zip", toolBundle(code)).then(() => approve(site))).rejects.toMatchObject({
      code: "NOT_AVAILABLE",
      message: expect.stringMatching(/Shape .*Circle cannot extend it/),
    });
  });

  test("what the host drops is released in the bundle, and what the bundle drops in the host", async () => {
    const code = `let freed = 0; const registry = new FinalizationRegistry(() => freed++);
      export default { take() {}, freed: () => freed,
        make() { const fn = () => {}; registry.register(fn, 0); return fn; } };`;
    const action = actionOf(await start({ "a.zip": toolBundle(code) }));
    let freed = 0;
    const registry = new FinalizationRegistry(() => freed++);
    const exchange = () => {
      const fn = () => {};
      registry.register(fn, 0);
      action.take(fn);
      action.make();
    };
    await vi.waitFor(() => {
      for (let count = 0; count < 500; count++) exchange();
      globalThis.gc();
      expect(Math.min(freed, action.freed())).toBeGreaterThan(1000);
    }, SLOW);
  });
});
