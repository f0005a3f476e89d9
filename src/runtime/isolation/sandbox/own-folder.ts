import { realpathSync, statSync } from "node:fs";
import { sep } from "node:path";
import { listFolder } from "../../../bundle/folder.js";
import { hashedPath } from "../../../bundle/own-zod.js";
import { MortiseError } from "../../../errors/errors.js";
import { runNow } from "../../../system/steps.js";
import type { Guest } from "../host/link.js";

const checked = new WeakSet<Guest>();

/**
 * A folder's copy takes in what its links lead to, and the packages that it names wherever they are installed. For a
 * sandbox that would be a way to read the host's files.
 */
export function demandOwnFolder(guest: Guest): void {
  const { file } = guest.release;
  const entry = checked.has(guest) ? undefined : foreignPaths(guest).find((path) => guest.files.has(path));
  if (entry !== undefined) {
    const reason =
      "This comes from outside the bundle's folder, by a link or as a package that is installed above it, and a sandbox reads only its own files. Copy it into the folder, or make the bundle with `mortise pack`.";
    throw new MortiseError("PERMISSION_DENIED", reason, { file, entry });
  }
  checked.add(guest);
}

function foreignPaths({ release: { file }, limits }: Guest): string[] {
  try {
    if (!statSync(file).isDirectory()) return [];
    const root = realpathSync.native(file) + sep;
    return runNow(listFolder(file, limits))
      .filter(({ location }) => !realpathSync.native(location).startsWith(root))
      .map(({ path }) => hashedPath(path));
  } catch {
    // What cannot be read is not where this version came from: it is a copy of one that has run.
    return [];
  }
}
