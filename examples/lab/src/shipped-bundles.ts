import { randomUUID } from "node:crypto";
import {
  appendFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  symlinkSync,
  unlinkSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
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
    followMove(link);
    if (installed.includes(name)) continue;
    if (!existsSync(link)) symlinkSync(join(REPOSITORY, path), link, "junction");
    appendFileSync(record, `${name}\n`);
  }
}

/**
 * A lab folder of release 0.1.0 links to `extensions/lab-*` in its clone. Where that clone now has the bundle among the
 * lab's own, the link follows it. The link keeps its path, by which the host's history and settings know it.
 */
function followMove(link: string): void {
  if (!lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  const name = basename(link);
  const target = resolve(dirname(link), readlinkSync(link));
  const clone = dirname(dirname(target));
  const moved = join(clone, OWN_BUNDLES, name);
  // Git leaves the old folder behind if it has untracked files, such as node_modules.
  if (target !== join(clone, "extensions", name) || isBundle(target) || !isBundle(moved)) return;

  // Replaced in one step, since a link that a crash left missing would count as uninstalled.
  const draft = join(dirname(link), `.${name}-${randomUUID()}`);
  symlinkSync(moved, draft, "junction");
  // Windows renames nothing over a junction.
  if (process.platform === "win32") unlinkSync(link);
  renameSync(draft, link);
}

function isBundle(folder: string): boolean {
  return existsSync(join(folder, "META-INF/extensions.xml"));
}
