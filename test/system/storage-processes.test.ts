import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { withPostgres } from "mortise/postgres";
import { describe, expect, test, vi } from "vitest";
import { tool } from "../support/isolation.js";
import { usePostgres } from "../support/jobs.js";
import { background, ROOT, run } from "../support/processes.js";
import { Site } from "../support/site.js";
import { step, storingBundle } from "../support/storage.js";

const postgres = usePostgres();
const added = (output) => Array.from(output.matchAll(/added (\d+)\n/g), ([, count]) => Number(count));

describe.each(["processes that share a folder", "replicas"])("%s", (kind) => {
  async function prepare(bundle) {
    const site = new Site({ "a.zip": bundle });
    const url = kind === "replicas" ? await postgres.createDatabase() : undefined;
    const argsOf = (times, name = "") => [
      ...[join(ROOT, "test/support/storing-host.js"), site.directory],
      ...[site.stateDirectory + (url ? name : ""), String(times), ...(url ? [url] : [])],
    ];
    const open = async () => {
      await site.start(withPostgres({ points: [tool] }, url));
      return site.host.manager.getBundle("a").storage;
    };
    return { site, argsOf, open };
  }

  test("that start together run a migration once, and lose no update", async () => {
    const slow = 'probe.say("migrating"); await new Promise((done) => setTimeout(done, 1000));';
    const migrations = step("seed", `${slow} await storage.update("n", (n = 0) => n + 1000);`);
    const { argsOf, open } = await prepare(storingBundle("1.0", { migrations }));
    const ends = await Promise.all(["x", "y", "z"].map((name) => run(process.execPath, argsOf(100, name))));
    const output = ends.map(({ stdout, stderr }) => stdout + stderr).join("");
    expect(output.match(/migrating/g), output).toHaveLength(1);
    expect(added(output).sort()).toEqual(Array.from({ length: 300 }, (_, index) => 1001 + index));
    expect(await (await open()).get("n")).toBe(1300);
  });

  test("that are killed in a write keep all that was acknowledged", async () => {
    const { argsOf, open } = await prepare(storingBundle("1.0"));
    const storage = await open();
    for (const delay of kind === "replicas" ? [0, 13] : [0, 3, 7, 13, 29, 61]) {
      const child = background(argsOf(Number.POSITIVE_INFINITY));
      await vi.waitUntil(() => added(child.output).length > 15, 60_000);
      await setTimeout(delay);
      await child.stop("SIGKILL");
      expect([0, 1]).toContain((await storage.update("n", (n) => n)) - added(child.output).at(-1));
    }
  });

  test("that are killed in a migration leave the old data, and the next start migrates all of it", async () => {
    const { site, argsOf, open } = await prepare(storingBundle("1.0"));
    const keys = Array.from({ length: 2000 }, (_, index) => `key ${index}`);
    const old = await open();
    await Promise.all(keys.map((key) => old.set(key, 1)));
    const body = `for (const key of await storage.list()) await storage.update(key, (n) => n + 1);
      if (probe.say) { probe.say("halfway"); await new Promise(() => {}); }`;
    site.write({ "a.zip": storingBundle("2.0", { migrations: step("raise", body) }) });
    const child = background(argsOf(0));
    await vi.waitUntil(() => child.output.includes("halfway"), 60_000);
    await child.stop("SIGKILL");
    const valuesIn = async (storage) => new Set(await Promise.all(keys.map((key) => storage.get(key))));
    expect(await valuesIn(old)).toEqual(new Set([1]));
    expect(await valuesIn(await open())).toEqual(new Set([2]));
  });

  test("that stall with the lock lose it, and do their update again", async () => {
    const code = `let hasStalled = false;
      const run = () => storage.update("n", (n = 0) => {
        if (!hasStalled) { hasStalled = true; probe.stall(); }
        return n + 1;
      });`;
    const { site, argsOf, open } = await prepare(storingBundle("1.0", { code }));
    await open();
    site.probe.stall = () => site.trace.push(String(execFileSync(process.execPath, argsOf(1))));
    expect(await site.host.use(tool).toArray()[0].run()).toBe(2);
    expect(added(site.trace[0])).toEqual([1]);
  });
});
