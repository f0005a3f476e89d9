// What it takes to start sandboxes, and to keep a hundred small ones: node --expose-gc sandboxes.js
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { createHost } from "mortise";
import { printTable, timed } from "../measure.js";

const COUNT = 100;
const USES = 100;
const root = mkdtempSync(join(tmpdir(), "mortise-bench-"));

function writeBundle(id) {
  const folder = join(root, "plugins", id);
  mkdirSync(join(folder, "META-INF"), { recursive: true });
  writeFileSync(
    join(folder, "index.js"),
    `import { getBundle } from "mortise";
     export default class { getActions() { return [{ id: getBundle(import.meta).id, adjust: (cents) => cents + 1 }]; } }`,
  );
  writeFileSync(
    join(folder, "META-INF/extensions.xml"),
    `<extensions id="${id}"><extension id="${id}.rule" extends="price">
     <action-factory><factory-class>./index.js</factory-class></action-factory></extension></extensions>`,
  );
}

/** Of the whole process, threads and WebAssembly included, in MB. */
async function residentMemory() {
  for (const _ of [1, 2]) {
    // This kind also has V8 give back the room that the host's heap no longer needs, where it can.
    globalThis.gc({ type: "major", execution: "sync", flavor: "last-resort" });
    await setTimeout(750);
  }
  return process.memoryUsage.rss() / 1e6;
}

const ids = Array.from({ length: COUNT }, (_, index) => `rule${index}`);
ids.forEach(writeBundle);
const options = {
  ...{ directory: join(root, "plugins"), stateDirectory: join(root, "state"), watch: false },
  points: [{ id: "price", action: {} }],
};
const price = (host) =>
  assert.equal(
    host.use("price").reduce((cents, rule) => rule.adjust(cents), 0),
    COUNT,
  );

// What has run needs no approval to go into a sandbox, and a host that starts again loads no code until it is used.
const plain = await createHost(options);
price(plain);
await plain.close();
const host = await createHost({ ...options, isolation: "sandbox" });
assert.deepEqual(host.pending(), []);
const before = await residentMemory();
const firstUse = await timed(() => price(host));
assert.equal(host.bundles().filter(({ memory }) => memory > 0).length, COUNT);
const started = await residentMemory();
for (let count = 0; count < USES; count++) {
  price(host);
  await setTimeout(0);
}
const used = await residentMemory();
await host.close();
rmSync(root, { recursive: true });

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}\n`);
printTable([
  ["First use, ms a sandbox", `${COUNT} sandboxes add, MB`, `After ${USES} uses of each, MB`],
  [firstUse / COUNT, started - before, used - before],
]);
