// Contained calls on the actions of 100 extensions, beside tapable. Every measurement is a process of its own.
import { execFileSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { median, printTable } from "../measure.js";

const ROUNDS = Number(process.argv[2] ?? 5);
const METHODS = [
  ["reduce", "`use().reduce`", "SyncWaterfallHook"],
  ["reduceAsync", "`useAsync().reduce`", "AsyncSeriesWaterfallHook"],
  ["callParallel", "`callParallel`", "AsyncParallelHook"],
];
const KINDS = { factories: "Factories", actions: "`action=`", checked: "`action=`, with `result`" };

const script = fileURLToPath(new URL("row.js", import.meta.url));
function measure(method, kind) {
  const run = () => JSON.parse(execFileSync(process.execPath, ["--expose-gc", script, method, kind]));
  const rounds = Array.from({ length: ROUNDS }, run);
  const reads = [(round) => round.mortise, (round) => round.peer, (round) => round.mortise / round.peer];
  return reads.map((read) => median(rounds.map(read)));
}

const rows = METHODS.flatMap(([method, name, peer]) =>
  Object.entries(KINDS).map(([kind, extensions]) => [name, extensions, peer, ...measure(method, kind)]),
);
rows.push(["No Mortise: an array's `reduce`", "The same actions", "SyncWaterfallHook", ...measure("loop", "actions")]);
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}\n`);
printTable([["Method", "Extensions", "Peer", "Mortise, µs", "Peer, µs", "Ratio"], ...rows]);
