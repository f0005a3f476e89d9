// Loads popular packages from a bundle each and with import(), and times calls between modules.
// npm run bench:modules -- [--rounds 5] [--keep folder] [package…]
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { ALL_DEPENDENCIES, INSTALL, POPULAR } from "../../test/support/popular-packages.js";
import { median, printTable } from "../measure.js";
import { measureCalls } from "./calls.js";
import { addOther, pack } from "./pack.js";

const LOAD = fileURLToPath(new URL("load.js", import.meta.url));

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "5" }, keep: { type: "string" } },
});
const root = values.keep ? resolve(values.keep) : mkdtempSync(join(tmpdir(), "mortise-bench-"));

function measureLoads({ name, code, dependencies }) {
  const folder = join(root, name);
  if (!existsSync(join(folder, "plugins/a.zip"))) {
    mkdirSync(join(folder, "bundle"), { recursive: true });
    symlinkSync(join(root, "node_modules"), join(folder, "bundle/node_modules"), "junction");
    pack(folder, { "work.js": code }, dependencies);
  }
  addOther(folder);
  rmSync(join(folder, "state"), { recursive: true, force: true });
  const load = (side) => JSON.parse(execFileSync(process.execPath, ["--expose-gc", LOAD, side, folder]));
  const first = load("first");
  const runs = { restart: [], node: [] };
  for (let round = 0; round < Number(values.rounds); round++)
    for (const side of round % 2 ? ["restart", "node"] : ["node", "restart"]) runs[side].push(load(side));
  const of = (side, clock) => median(runs[side].map((run) => run[clock]));
  const [ours, node] = [of("restart", "cpu"), of("node", "cpu")];
  return [name, ours, node, ours / node, of("restart", "wall") / of("node", "wall"), first.cpu / node];
}

try {
  mkdirSync(root, { recursive: true });
  if (!existsSync(join(root, "node_modules"))) {
    writeFileSync(join(root, "package.json"), JSON.stringify({ dependencies: ALL_DEPENDENCIES }));
    execFileSync("npm", INSTALL, { cwd: root, shell: process.platform === "win32" });
  }
  console.log(`Node ${process.version}\n`);
  const rows = POPULAR.filter(({ name }) => positionals.length === 0 || positionals.includes(name)).map(measureLoads);
  const medians = [1, 2, 3, 4, 5].map((column) => median(rows.map((row) => row[column])));
  printTable([
    ["Package", "Restart, CPU ms", "import(), CPU ms", "Ratio", "Ratio by the clock", "First load's ratio"],
    ...rows,
    [`Median of ${rows.length}`, ...medians],
  ]);
  printTable([["Call", "Mortise, ns", "Node, ns", "Ratio"], ...(await measureCalls(join(root, "calls")))]);
} finally {
  if (!values.keep) rmSync(root, { recursive: true, force: true });
}
