import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { defineExtensionPoint } from "mortise";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { MANIFEST, manifest, zip } from "../support/bundles.js";
import { Site } from "../support/site.js";

const IDS = ["a", "b", "c"];
const point = defineExtensionPoint({ id: "p", action: Function, result: z.number(), timeout: 60_000 });

/** Its action does what the test says, and tells it whether the version is still loaded. */
function bundle(id, version) {
  const code = `import { getBundle } from "mortise"; import probe from "probe";
    const { signal } = getBundle(import.meta);
    export const act = (next) => probe.act("${id}", ${version}, signal, next);`;
  return zip({
    [MANIFEST]: manifest(`<extension id="${id}" extends="p" action="./index.js#act"/>`, {
      id,
      version: `${version}.0`,
    }),
    "index.js": code,
  });
}

const worthOf = (id, version) => 1000 * version + IDS.indexOf(id);

/** The whole contract. Every use is of the versions that it began with. */
function expected(method, deeds, versions) {
  const good = IDS.filter((id) => ["returns", "updates"].includes(deeds[id]));
  const values = good.map((id) => worthOf(id, versions[id]));
  const sum = values.reduce((total, value) => total + value, 0);
  const reached = { first: IDS.slice(0, IDS.indexOf(good[0]) + 1 || IDS.length), one: ["b"] }[method] ?? IDS;
  const one = good.includes("b") ? worthOf("b", versions.b) : "EXTENSION_FAULT";
  const result = { call: values, callParallel: values, reduce: sum, around: sum, first: values[0], one }[method];
  return { result, faults: reached.filter((id) => !good.includes(id)) };
}

const ARGUMENTS = {
  call: [(action) => action()],
  callParallel: [(action) => action()],
  first: [(action) => action()],
  one: ["b", (action) => action()],
  reduce: [(value, action) => action(() => value), 0],
  around: [(action, next) => action(next), () => 0],
};

const deed = fc.constantFrom("returns", "returns", "throws", "hangs", "breaks the contract", "updates");
const use = fc.record({
  how: fc.constantFrom("use", "useAsync", "useAsync"),
  method: fc.constantFrom(...Object.keys(ARGUMENTS)),
  deeds: fc.record({ a: deed, b: deed, c: deed }),
});

test("calls that return, throw, hang, break the contract and are updated meanwhile match a simple model", {
  timeout: 120_000,
}, async () => {
  const versions = { a: 1, b: 1, c: 1 };
  const site = await new Site(Object.fromEntries(IDS.map((id) => [`${id}.zip`, bundle(id, 1)]))).start({
    points: [point],
  });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const unloadedUnderACall = [];
  const signals = new Map();

  async function play({ how: wanted, method, deeds }) {
    const how = method === "callParallel" ? "useAsync" : wanted;
    const updates = [];
    let [hanging, working, isOver] = [0, 0, false];
    const update = () => {
      site.write(Object.fromEntries(IDS.map((id) => [`${id}.zip`, bundle(id, ++versions[id])])));
      updates.push(site.host.scan());
    };
    site.probe.act = (id, version, signal, next = () => 0) => {
      signals.set(`${id} ${version}`, signal);
      const finish = (inner) => {
        if (signal.aborted) unloadedUnderACall.push(`${id} ${version}`);
        return inner + worthOf(id, version);
      };
      if (deeds[id] === "throws") throw new Error("no");
      if (deeds[id] === "hangs") return new Promise(() => hanging++);
      if (deeds[id] === "breaks the contract") return "text";
      if (deeds[id] === "updates") update();
      if (how === "use") return finish(next());
      // The update is live, and time has passed, before the call goes on.
      working++;
      const waited = Promise.all(updates).then(() => vi.advanceTimersByTimeAsync(1000));
      return waited
        .finally(() => working--)
        .then(next)
        .then(finish);
    };
    const model = expected(method, deeds, { ...versions });
    site.faults.length = 0;
    const calling = (async () => site.host[how](point)[method](...ARGUMENTS[method]))();
    const settled = calling
      .catch(({ code }) => code)
      .finally(() => {
        isOver = true;
      });
    while (!isOver) {
      await setImmediate();
      if (hanging === 0 || working > 0) continue;
      hanging = 0;
      vi.advanceTimersByTime(point.timeout + 1);
    }
    const result = await settled;
    await Promise.all(updates);
    expect({ result, faults: site.faults.map(({ extensionId }) => extensionId).sort() }).toEqual(model);
    expect(unloadedUnderACall).toEqual([]);
  }

  const [seed, numRuns] = [Number(process.env.MORTISE_SEED ?? 5), Number(process.env.MORTISE_RUNS ?? 80)];
  await fc.assert(fc.asyncProperty(use, play), { seed, numRuns });
  await site.host.close();
  expect([signals.size > IDS.length, [...signals.values()].every(({ aborted }) => aborted)]).toEqual([true, true]);
});
