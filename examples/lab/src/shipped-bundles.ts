import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const REPOSITORY = fileURLToPath(new URL("../../..", import.meta.url));
const OWN_BUNDLES = "examples/lab/bundles";
const GENERAL_BUNDLES = ["extensions/base-formats", "extensions/normalizers"];

/** Links each shipped bundle into the folder, once: one that is uninstalled stays away. */
export function installShipped(directory: string): void {
  const record = join(directory, ".shipped");
  mkdirSync(directory, { recursive: true });
  const installed = existsSync(record) ? readFileSync(record, "utf8").split("\n") : [];
  const own = readdirSync(join(REPOSITORY, OWN_BUNDLES)).filter((name) => name.startsWith("lab-"));
  for (const path of [...GENERAL_BUNDLES, ...own.map((name) => join(OWN_BUNDLES, name))]) {
    const name = basename(path);
    const link = join(directory, name);
    if (installed.includes(name)) continue;
    if (!existsSync(link)) symlinkSync(join(REPOSITORY, path), link, "junction");
    appendFileSync(record, `${name}\n`);
  }
}
