import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const COMMAND = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

const MANIFEST = "META-INF/extensions.xml";
const FIXED = {
  [MANIFEST]: `<extensions id="a"><extension id="item" extends="bench">
    <action-factory><factory-class>./index.js</factory-class></action-factory></extension></extensions>`,
  "index.js": 'export default class { getActions() { return [{ load: () => import("./work.js") }]; } }',
};

function write(folder, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

/** Adds a bundle of one line, which extends the point "other". */
export function addOther(folder) {
  const manifest = FIXED[MANIFEST].replace('"a"', '"other"').replace('"item"', '"another"').replace("bench", "other");
  write(join(folder, "plugins/other"), { ...FIXED, [MANIFEST]: manifest, "work.js": "export const work = 1;" });
}

/** Writes `bundle/` in a folder, and packs it into `plugins/`. Its one action loads `work.js`. */
export function pack(folder, files, dependencies = {}) {
  const all = { ...FIXED, ...files, "package.json": JSON.stringify({ type: "module", dependencies }) };
  write(join(folder, "bundle"), all);
  mkdirSync(join(folder, "plugins"), { recursive: true });
  execFileSync(process.execPath, [COMMAND, "pack", "bundle", "--out", "plugins/a.zip"], { cwd: folder });
}
