// Reloads a bundle that holds 1 MB, through Mortise and through import(), each in a process of its own.
// npm run bench:memory -- [reloads]
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { getHeapCodeStatistics } from "node:v8";
import AdmZip from "adm-zip";
import { createHost } from "mortise";

const MB = 2 ** 20;
const MANIFEST = `<extensions id="a"><extension id="item" extends="menu">
  <action-factory><factory-class>./index.js</factory-class></action-factory></extension></extensions>`;

/** The megabyte is in the source text, or is made when the module runs. */
const PAYLOADS = {
  "in the source": (version) => `"${String(version).padEnd(MB, "x")}"`,
  "made at load": (version) => `new Array(${MB / 8}).fill(${version}.5)`,
};

const source = (payload, version) => `const held = ${PAYLOADS[payload](version)};
export default class { getActions() { return [{ version: ${version}, size: held.length }]; } }`;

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

async function measure(loader, payload, reloads) {
  const folder = mkdtempSync(join(tmpdir(), "mortise-bench-"));
  const reload = await LOADERS[loader](folder);
  await reload(source(payload, 0), 0);
  const [before, codeBefore] = [await memory(), machineCode()];
  let largestState = 0;
  for (let version = 1; version <= reloads; version++) {
    if ((await reload(source(payload, version), version)).version !== version) throw new Error("An old version ran.");
    largestState = Math.max(largestState, sizeOf(join(folder, "state")));
  }
  const growth = (await memory()) - before;
  rmSync(folder, { recursive: true });
  return { growth: growth / MB, code: (machineCode() - codeBefore) / MB, state: largestState / MB };
}

const [reloads = 1000, loader, payload] = process.argv.slice(2);
if (loader) {
  console.log(JSON.stringify(await measure(loader, payload, Number(reloads))));
} else {
  const flags = ["--expose-gc", "--max-old-space-size=8192", fileURLToPath(import.meta.url), String(reloads)];
  console.log(
    `Growth of heap and external memory over ${reloads} reloads, after collection, on Node ${process.version}:`,
  );
  for (const name of Object.keys(PAYLOADS)) {
    const [ours, peer] = Object.keys(LOADERS).map((one) =>
      JSON.parse(execFileSync(process.execPath, [...flags, one, name])),
    );
    const ratio = (ours.growth / peer.growth).toFixed(4);
    console.log(
      `1 MB ${name}: Mortise ${ours.growth.toFixed(1)} MB (${ours.code.toFixed(1)} of it machine code), import() ${peer.growth.toFixed(0)} MB, ratio ${ratio}; state directory at most ${ours.state.toFixed(1)} MB`,
    );
  }
}
