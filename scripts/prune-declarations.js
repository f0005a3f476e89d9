// tsc writes a declaration file for each module, and each takes a block of every user's disk.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";

const RELATIVE_IMPORT = /(?:from |import ?\(?)"(\.[^"]+)\.js"/g;

/** Deletes those that no entry point's types lead to. */
export function pruneDeclarations() {
  const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const needed = new Set(Object.values(exports).flatMap(({ types }) => (types ? join(types) : [])));
  for (const file of needed)
    for (const [, path] of readFileSync(file, "utf8").matchAll(RELATIVE_IMPORT))
      needed.add(join(dirname(file), `${path}.d.ts`));
  for (const name of readdirSync("dist", { recursive: true })) {
    const file = join("dist", name);
    if (file.endsWith(".d.ts") && !needed.has(file)) rmSync(file);
  }
}
