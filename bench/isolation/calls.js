// Calls into an isolated bundle, beside a bare round trip: node --expose-gc calls.js [level…]
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { createHost } from "mortise";
import { interleaved, printTable, timed } from "../measure.js";

const LEVELS = process.argv.length > 2 ? process.argv.slice(2) : ["process", "sandbox"];
const [ROUNDS, CALLS] = [15, 2000];
const PASSED = 100_000;
const root = mkdtempSync(join(tmpdir(), "mortise-bench-"));

async function startHost(isolation) {
  const folder = join(root, isolation, "plugins/rule");
  mkdirSync(join(folder, "META-INF"), { recursive: true });
  writeFileSync(
    join(folder, "index.js"),
    `export default { adjust: (cents) => cents + 1, wrap: (back) => () => back() };
     export class Factory { getActions() { return [{ adjust: (cents) => cents + 1 }]; } }`,
  );
  writeFileSync(
    join(folder, "META-INF/extensions.xml"),
    `<extensions id="rule"><extension id="a" extends="action" action="./index.js"/>
     <extension id="f" extends="factory"><action-factory><factory-class>./index.js#Factory</factory-class></action-factory></extension></extensions>`,
  );
  const points = ["action", "factory"].map((id) => ({ id, action: {} }));
  const options = { directory: join(folder, ".."), stateDirectory: join(root, isolation, "state"), watch: false };
  const host = await createHost({ ...options, points, isolation, autoInstall: false });
  for (const { id } of host.pending()) await host.install(id);
  return host;
}

/** Something that adds one to a number that it is sent. */
function startPeer(level) {
  if (level === "process") {
    writeFileSync(join(root, "echo.cjs"), 'process.on("message", (n) => process.send(n + 1));');
    const child = fork(join(root, "echo.cjs"), { execArgv: [] });
    return { name: "`child.send`", emitter: child, send: (n) => child.send(n), stop: () => child.kill() };
  }
  const code =
    'const { parentPort } = require("node:worker_threads"); parentPort.on("message", (n) => parentPort.postMessage(n + 1));';
  const worker = new Worker(code, { eval: true, execArgv: [] });
  return { name: "`MessagePort`", emitter: worker, send: (n) => worker.postMessage(n), stop: () => worker.terminate() };
}

/** Microseconds for each of many calls in a row. */
const repeated = (step) => async () => {
  let total = 0;
  const elapsed = await timed(async () => {
    while (total < CALLS) {
      const next = step(total);
      total = typeof next === "number" ? next : await next;
    }
  });
  assert.equal(total, CALLS);
  return (elapsed * 1000) / CALLS;
};

async function timeCalls(level, host) {
  const peer = startPeer(level);
  let answer;
  peer.emitter.on("message", (n) => answer(n));
  const ask = (n) =>
    new Promise((resolve) => {
      answer = resolve;
      peer.send(n);
    });
  const adjust = (cents, rule) => rule.adjust(cents);
  const { bare, ...times } = await interleaved(ROUNDS, {
    bare: repeated(ask),
    "`use().reduce`, `action=`": repeated((n) => host.use("action").reduce(adjust, n)),
    "`useAsync().reduce`, `action=`": repeated((n) => host.useAsync("action").reduce(adjust, n)),
    "`use().reduce`, a factory: two calls": repeated((n) => host.use("factory").reduce(adjust, n)),
  });
  await peer.stop();
  return Object.entries(times).map(([name, time]) => [level, name, peer.name, time, bare, time / bare]);
}

/** Each call passes a new function in, and gets a new one back. */
async function measureMemory(level, host) {
  const [action] = host.use("action");
  const sample = async () => {
    for (let count = 1; count <= PASSED; count++) {
      action.wrap(() => count);
      if (count % 1000 === 0) await setTimeout(0);
    }
    for (const _ of [1, 2, 3]) {
      globalThis.gc();
      await setTimeout(1200);
    }
    const { memory } = host.bundles().find(({ id }) => id === "rule");
    return `${(process.memoryUsage().heapUsed / 2 ** 20).toFixed(1)} / ${(memory / 2 ** 20).toFixed(1)}`;
  };
  return [level, await sample(), await sample(), await sample(), await sample()];
}

const [calls, memory] = [[], []];
for (const level of LEVELS) {
  const host = await startHost(level);
  calls.push(...(await timeCalls(level, host)));
  memory.push(await measureMemory(level, host));
  await host.close();
}
rmSync(root, { recursive: true });
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}\n`);
printTable([["Level", "Call", "Peer", "Mortise, µs", "Peer, µs", "Ratio"], ...calls]);
printTable([["Host's heap / bundle's memory, MB", ...[1, 2, 3, 4].map((n) => `After ${n}00,000 calls`)], ...memory]);
