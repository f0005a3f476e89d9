// In a process of its own, as at a real start: node start.js <task> <folder>. It prints what it measured, as JSON.
import assert from "node:assert/strict";
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { median, timed } from "../measure.js";

const [task, folder, stateDirectory] = process.argv.slice(2);
const at = (...names) => join(folder, ...names);
const count = readdirSync(at("plugins")).length;
const results = {};

if (task === "import") {
  const urls = readdirSync(at("modules")).map((name) => pathToFileURL(at("modules", name)).href);
  results.milliseconds = await timed(async () => {
    for (const url of urls) await import(url);
  });
} else {
  const began = performance.now();
  const { createHost } = await import("mortise");
  results.load = performance.now() - began;
  const { z } = await import("zod");
  const action = z.object({ title: z.string() });
  const points = Array.from({ length: 11 }, (_, index) => ({ id: `bench.point${index}`, action }));

  let host;
  results.milliseconds = await timed(async () => {
    host = await createHost({ directory: at("plugins"), stateDirectory, points, watch: false });
  });
  globalThis.gc();
  results.megabytes = process.memoryUsage().heapUsed / 1e6;
  // Only the first bundle extends this point.
  const title = () => host.use(points[10]).toArray()[0].title;
  results.firstUse = await timed(title);
  assert.equal(host.bundles().filter(({ state }) => state === "active").length, count);

  if (task === "update") {
    const [times, original] = [[], readFileSync(at("plugins", "bundle0.zip"))];
    for (const name of readdirSync(at("updates"))) {
      // Lets the host finish what it does after a change.
      await sleep(1000 + Math.min(count, 2500));
      copyFileSync(at("updates", name), at("plugins", "bundle0.zip"));
      times.push(await timed(host.scan));
      assert.equal(`${title()}.zip`, name);
    }
    results.update = median(times);
    writeFileSync(at("plugins", "bundle0.zip"), original);
  }
  await host.close();
}
console.log(JSON.stringify(results));
