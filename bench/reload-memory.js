// Reloads a bundle that holds 1 MB, through Mortise and through import(), each in a process of its own.
// npm run bench:memory -- [reloads in a round] [rounds]
// One run: node --expose-gc bench/reload-memory.js <reloads> <rounds> <loader> <payload>
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { getHeapCodeStatistics } from "node:v8";
import AdmZip from "adm-zip";
import { createHost } from "mortise";
import { printTable } from "./measure.js";

const MB = 2 ** 20;
const MANIFEST = `<extensions id="a"><extension id="item" extends="menu">
  <action-factory><factory-class>./index.js</factory-class></action-factory></extension></extensions>`;

/** The megabyte is in the source text, or is made when the module runs. With none, only the host's own growth shows. */
const PAYLOADS = {
  "in the source": (version) => `"${String(version).padEnd(MB, "x")}"`,
  "made at load": (version) => `new Array(${MB / 8}).fill(${version}.5)`,
  "left out": () => '""',
};

const source = (held, version) => `const held = ${held};
export default class { getActions() { return [{ version: ${version}, size: () => held.length }]; } }`;

const LOADERS = {
  async Mortise(folder) {
    const host = await createHost({
      directory: join(folder, "plugins"),
      stateDirectory: join(folder, "state"),
      points: [{ id: "menu", action: { type: "object" } }],
      watch: false,
    });
    return async (code) => {
      const zip = new AdmZip();
      zip.addFile("META-INF/extensions.xml", Buffer.from(MANIFEST));
      zip.addFile("index.js", Buffer.from(code));
      writeFileSync(join(folder, "plugins/a.zip"), zip.toBuffer());
      await host.scan();
      return host.use("menu").toArray()[0];
    };
  },
  /** A control, which shows that the method finds a leak. */
  async "Mortise, with every action kept"(folder) {
    const [reload, kept] = [await LOADERS.Mortise(folder), []];
    return async (code) => kept[kept.push(await reload(code)) - 1];
  },
  async "import()"(folder) {
    mkdirSync(join(folder, "state"));
    return async (code, version) => {
      writeFileSync(join(folder, "index.mjs"), code);
      const { default: Factory } = await import(`${pathToFileURL(join(folder, "index.mjs"))}?${version}`);
      return new Factory().getActions()[0];
    };
  },
};

async function memory() {
  // The code cache of the latest version is in memory for a second.
  await setTimeout(1200);
  for (let pass = 0; pass < 3; pass++) await setTimeout(20).then(() => globalThis.gc());
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** What V8 has compiled of hot functions, which are Mortise's and Node's. It is part of the heap. */
function machineCode() {
  return getHeapCodeStatistics().code_and_metadata_size;
}

function sizeOf(folder) {
  return readdirSync(folder, { recursive: true }).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}

/** Gives the growth since the first load, after each round. Nothing is warmed up or left out. */
async function measure(loader, payload, reloads, rounds) {
  const folder = mkdtempSync(join(tmpdir(), "mortise-bench-"));
  const load = await LOADERS[loader](folder);
  let [version, state] = [0, 0];
  const reload = async () => {
    if ((await load(source(PAYLOADS[payload](version), version), version)).version !== version++)
      throw new Error("An old version ran.");
    state = Math.max(state, sizeOf(join(folder, "state")) / MB);
  };
  await reload();
  const [before, codeBefore] = [await memory(), machineCode()];
  const results = [];
  for (let round = 1; round <= rounds; round++) {
    while (version <= round * reloads) await reload();
    results.push({ growth: ((await memory()) - before) / MB, code: (machineCode() - codeBefore) / MB, state });
  }
  rmSync(folder, { recursive: true });
  return results;
}

const [reloads = "1000", rounds = "3", loader, payload] = process.argv.slice(2);
if (loader) {
  console.log(JSON.stringify(await measure(loader, payload, Number(reloads), Number(rounds))));
} else {
  const RUNS = [
    ["Mortise", "in the source", rounds],
    ["Mortise", "left out", "1"],
    ["Mortise", "made at load", "1"],
    ["import()", "in the source", "1"],
  ];
  console.log(`Growth of heap and external memory in MB, on Node ${process.version}\n`);
  const rows = RUNS.flatMap(([name, held, count]) => {
    const script = ["--expose-gc", "--max-old-space-size=8192", fileURLToPath(import.meta.url)];
    return JSON.parse(execFileSync(process.execPath, [...script, reloads, count, name, held])).map(
      ({ growth, code, state }, index) => [name, held, `${(index + 1) * reloads}`, growth, code, growth - code, state],
    );
  });
  printTable([
    ["Loader", "The megabyte is", "Reloads", "In all", "Machine code", "The rest", "Largest state directory"],
    ...rows,
  ]);
}
