// Reloads a bundle that holds 1 MB, through Mortise and through import(), each in a process of its own.
// npm run bench:memory -- [reloads]
// One figure: node --expose-gc bench/reload-memory.js <reloads> <loader> <payload> [reloads to warm up with]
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

/** The megabyte is in the source text, or is made when the module runs. */
const PAYLOADS = {
  "in the source": (version) => `"${String(version).padEnd(MB, "x")}"`,
  "made at load": (version) => `new Array(${MB / 8}).fill(${version}.5)`,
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

/**
 * V8 compiles the host's own functions to machine code as they become hot, once, and that too is heap. Reloading a tiny module
 * first pays for most of it before the count begins. Whatever a reload keeps still counts in full.
 */
async function measure(loader, payload, reloads, warmUps) {
  const folder = mkdtempSync(join(tmpdir(), "mortise-bench-"));
  const load = await LOADERS[loader](folder);
  const reload = async (held, version) => {
    if ((await load(source(held, version), version)).version !== version) throw new Error("An old version ran.");
    return sizeOf(join(folder, "state"));
  };
  for (let version = -warmUps; version < 0; version++) await reload('""', version);
  await reload(PAYLOADS[payload](0), 0);
  const [before, codeBefore] = [await memory(), machineCode()];
  let largestState = 0;
  for (let version = 1; version <= reloads; version++)
    largestState = Math.max(largestState, await reload(PAYLOADS[payload](version), version));
  const growth = (await memory()) - before;
  rmSync(folder, { recursive: true });
  return { growth: growth / MB, code: (machineCode() - codeBefore) / MB, state: largestState / MB };
}

const [reloads = "1000", loader, payload, warmUps = "0"] = process.argv.slice(2);
if (loader) {
  console.log(JSON.stringify(await measure(loader, payload, Number(reloads), Number(warmUps))));
} else {
  const flags = ["--expose-gc", "--max-old-space-size=8192", fileURLToPath(import.meta.url), reloads];
  const run = (...given) => JSON.parse(execFileSync(process.execPath, [...flags, ...given]));
  console.log(`Growth of heap and external memory in MB over ${reloads} reloads, on Node ${process.version}\n`);
  const rows = Object.keys(PAYLOADS).map((name) => {
    const [warm, cold, peer] = [run("Mortise", name, reloads), run("Mortise", name), run("import()", name, reloads)];
    return [name, warm.growth, cold.growth, cold.code, peer.growth, cold.state];
  });
  printTable([
    ["The megabyte is", "Kept", "From a cold start", "Of that, machine code", "import()", "Largest state directory"],
    ...rows,
  ]);
}
