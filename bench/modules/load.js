// In a process of its own: node load.js <side> <folder>. It prints what loading one package took, as JSON.
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { createHost } from "mortise";
import { BundleFiles } from "../../dist/bundle/bundle-files.js";

const [side, folder] = process.argv.slice(2);

const spent = { wall: 0, cpu: 0 };

async function counted(work) {
  const [began, before] = [performance.now(), process.cpuUsage()];
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  spent.wall += performance.now() - began;
  spent.cpu += (user + system) / 1000;
  return result;
}

// A host checks a large bundle's files as it starts, and a small one's at first use. Both are part of loading it.
const { prepare } = BundleFiles.prototype;
if (side === "restart") {
  BundleFiles.prototype.prepare = function () {
    return counted(() => prepare.call(this));
  };
}

// Both sides start a host and use a one-line bundle, so that neither loader is timed on the first module that it meets.
const start = () =>
  createHost({
    directory: join(folder, "plugins"),
    stateDirectory: join(folder, "state"),
    points: ["bench", "other"].map((id) => ({ id, action: { type: "object" } })),
    watch: false,
  });
const host = await (side === "first" ? counted(start) : start());
await host.use("other").toArray()[0].load();
globalThis.gc();
await setTimeout(20);

const { work } = await counted(() =>
  side === "node" ? import(pathToFileURL(join(folder, "bundle/work.js")).href) : host.use("bench").toArray()[0].load(),
);
if (typeof work !== "function") throw new Error("The package did not load.");
console.log(JSON.stringify(spent));
await host.close();
