import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { startSite } from "../support/site.js";

const HEAD = 'import { trace } from "probe"; const tick = () => trace.push("tick");';
const start = (code) => startSite({ "a.zip": codeBundle("a", "1.0", `${HEAD} ${code}\n${titled('""')}`) });

test.each([
  ["an interval", "setInterval(tick, 2);"],
  ["a timeout that sets itself again", "(function again() { tick(); setTimeout(again, 2); })();"],
  ["an interval of node:timers", 'import timers from "node:timers"; timers.setInterval(tick, 2);'],
  [
    "a loop that sleeps",
    'import { setTimeout } from "node:timers/promises"; (async () => { for (;;) tick(await setTimeout(2)); })();',
  ],
  [
    "a loop over ticks",
    'import { setInterval } from "node:timers/promises"; (async () => { for await (const _ of setInterval(2)) tick(); })();',
  ],
  [
    "a promisified timeout",
    'import { promisify } from "node:util"; (async () => { for (;;) tick(await promisify(setTimeout)(2)); })();',
  ],
])("%s is cleared at unload, with one warning", async (_, code) => {
  const site = await start(code);
  site.titles();
  await expect.poll(() => site.trace.length).toBeGreaterThan(2);
  await site.host.disable("a");
  const { length } = site.trace;
  await setTimeout(30);
  expect([site.trace.length, site.logger.lines, site.faults]).toEqual([
    length,
    [expect.stringContaining('"a" left a timer running')],
    [],
  ]);
});

test("timers that have ended, or that the bundle clears, get no warning", async () => {
  const site = await start(`import { getBundle } from "mortise"; for (let i = 0; i < 100; i++) setTimeout(tick);
    clearTimeout(+setTimeout(tick, 1e6)); const timer = setInterval(tick, 1e6); getBundle(import.meta).onUnload(() => timer.close());`);
  site.titles();
  await expect.poll(() => site.trace.length).toBe(100);
  await site.host.disable("a");
  expect(site.logger.lines).toEqual([]);
});

test("a timer is as Node's in all else, and what it throws is the bundle's fault", async () => {
  const site =
    await start(`const timer = setTimeout(function (...given) { trace.push([this === timer, given]); null.no; }, 1, "a", "b");
    import { setTimeout as sleep } from "node:timers/promises";
    sleep(1e6, 0, { signal: AbortSignal.abort() }).catch(({ name }) => trace.push(name));`);
  site.titles();
  await expect.poll(() => site.faults).toMatchObject([{ bundleId: "a", phase: "background" }]);
  expect(site.trace).toEqual(["AbortError", [true, ["a", "b"]]]);
  expect(site.problems()).toMatchObject([{ code: "EXTENSION_FAULT", severity: "warning", entry: "index.js", line: 1 }]);
});
