// Dispatch beside tapable and hookable, and start-up beside import(). Every measurement is a process of its own.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { median, printTable } from "../measure.js";
import { writeBundles } from "./bundles.js";

const ROUNDS = 5;

function run(script, ...given) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return JSON.parse(execFileSync(process.execPath, ["--expose-gc", path, ...given]));
}

const middle = (rounds, read) => median(rounds.map(read));
const verdict = (ratio, target) => (target ? `${target}: ${ratio <= target ? "met" : "missed"}` : "");

function dispatch(work, peer, target, ...given) {
  const rounds = Array.from({ length: ROUNDS }, () => run("dispatch.js", ...given));
  const ratio = middle(rounds, (round) => round.mortise / round.peer);
  const times = ["mortise", "peer"].map((key) => middle(rounds, (round) => round[key]));
  return [work, peer, ...times, ratio, verdict(ratio, target)];
}

/** In each round the peer, a first start with its updates, and a restart take turns. */
function starts(count, length) {
  const folder = mkdtempSync(join(tmpdir(), "mortise-bench-"));
  try {
    writeBundles(folder, count);
    return Array.from({ length }, (_, round) => {
      const state = join(folder, `state${round}`);
      const [peer, first] = [run("start.js", "import", folder), run("start.js", "update", folder, state)];
      // This takes the first zip back to its first version.
      run("start.js", "start", folder, state);
      return { peer, first, restart: run("start.js", "start", folder, state), floor: run("floor.js", folder, state) };
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function startRow(rounds, work, peer, target, ours, theirs) {
  const ratio = middle(rounds, (round) => ours(round) / theirs(round));
  return [work, peer, middle(rounds, ours), middle(rounds, theirs), ratio, verdict(ratio, target)];
}

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}\n`);
printTable([
  ["Work", "Peer", "Mortise, µs", "Peer, µs", "Ratio", "Target"],
  dispatch("`toArray()`, 100 factories with kept arrays", "tapable", 1.3, "kept"),
  dispatch("100 `FixedActionFactory`", "tapable", 0.1, "fixed"),
  dispatch("100 factories with fresh actions", "tapable and zod", 1.2, "fresh"),
  dispatch("`useAsync`, 100 asynchronous factories", "hookable", 1.5, "async"),
  dispatch("`for…of`, 100 factories", "tapable", undefined, "loop"),
  dispatch("`toArray()`, 10 factories", "tapable", undefined, "kept", "10"),
  dispatch("100 factories, beside 10,000 other points", "tapable", undefined, "kept", "100", "10000"),
]);

const [thousand, tenThousand] = [starts(1000, ROUNDS), starts(10_000, 3)];
const [imports, firstStart, restart] = ["peer", "first", "restart"].map((key) => (round) => round[key].milliseconds);
const update = ({ first }) => first.update;
printTable([
  ["Work", "Peer", "Mortise, ms", "Peer, ms", "Ratio", "Target"],
  startRow(thousand, "First start, 1,000 zips", "`import()`", 0.75, firstStart, imports),
  startRow(thousand, "Restart with nothing changed", "`import()`", 0.1, restart, imports),
  startRow(thousand, "One update among them", "The first start", 0.05, update, firstStart),
  startRow(
    thousand,
    "No Mortise: only unzip, hash, parse, copy",
    "`import()`",
    undefined,
    ({ floor }) => floor.first,
    imports,
  ),
  startRow(
    thousand,
    "No Mortise: only stat, and parse the state",
    "`import()`",
    undefined,
    ({ floor }) => floor.restart,
    imports,
  ),
]);

const measures = {
  "First start, ms": firstStart,
  "Restart, ms": restart,
  "One update, ms": update,
  "Heap after a restart, MB": (round) => round.restart.megabytes,
  "First use of a bundle, ms": (round) => round.restart.firstUse,
  '`import "mortise"`, ms': (round) => round.restart.load,
};
printTable([
  ["Measure", "1,000 bundles", "10,000 bundles", "Growth"],
  ...Object.entries(measures).map(([name, read]) => {
    const [small, large] = [middle(thousand, read), middle(tenThousand, read)];
    return [name, small, large, large / small];
  }),
]);
