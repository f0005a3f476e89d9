// A hot call of a function that comes through `export *` and then `export { … } from`, in a bundle and natively.
import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createHost } from "mortise";
import { interleaved } from "../measure.js";
import { pack } from "./pack.js";

const CALLS = 5_000_000;

const loop = (name, call) =>
  `export function ${name}(count) { let n = 1; for (let i = 0; i < count; i++) n = ${call}(n, i); return n; }`;

const FILES = {
  "mix.js": `export function mix(a, b) { return (a ^ b) + 1 | 0; }
    export let live = (a, b) => a - b | 0;
    export function change() { live = (a, b) => (a ^ b) + 2 | 0; }`,
  "named.js": 'export { mix, live, change } from "./mix.js";',
  "barrel.js": 'export * from "./named.js"; export * as inner from "./named.js";',
  "work.js": `import { mix, live, change, inner } from "./barrel.js"; import * as all from "./barrel.js";
    import * as passed from "./barrel.js"; change(); export const keys = Object.keys(passed);
    ${loop("named", "mix")} ${loop("member", "all.mix")} ${loop("changing", "live")}
    ${loop("changingMember", "all.live")} ${loop("passedOn", "passed.mix")} ${loop("exported", "inner.mix")}`,
};

const KINDS = {
  named: "A named import",
  member: "`import * as`",
  changing: "A live binding",
  changingMember: "A live binding, by `import * as`",
  passedOn: "`import * as`, also used as a value",
  exported: "`export * as`",
};

/** Gives rows of the kind, nanoseconds in a bundle and natively, and their ratio. */
export async function measureCalls(folder) {
  pack(folder, FILES);
  const host = await createHost({
    directory: join(folder, "plugins"),
    stateDirectory: join(folder, "state"),
    points: [{ id: "bench", action: { type: "object" } }],
    watch: false,
  });
  const bundled = await host.use("bench").toArray()[0].load();
  const native = await import(pathToFileURL(join(folder, "bundle/work.js")).href);
  const rows = [];
  for (const [name, title] of Object.entries(KINDS)) {
    for (let turn = 0; turn < 200; turn++) assert.equal(bundled[name](10_000), native[name](10_000));
    const time = (module) => () => {
      const before = process.cpuUsage();
      module[name](CALLS);
      const { user, system } = process.cpuUsage(before);
      return ((user + system) * 1000) / CALLS;
    };
    const { ours, node } = await interleaved(21, { ours: time(bundled), node: time(native) });
    rows.push([title, ours, node, ours / node]);
  }
  await host.close();
  return rows;
}
