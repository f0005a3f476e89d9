import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import type { Scanner } from "../../sources/scan/scanner.js";

/** The files that an update takes as they are now. All others stay as they were last registered. */
export interface Batch {
  /** With those that were found deleted. */
  readonly taken: readonly ExtensionsFile[];
  /** All that are registered once it is done. */
  readonly files: readonly ExtensionsFile[];
  /** False if no file differs, so that there may be nothing to do. */
  readonly changed: boolean;
}

/** With `keepDeleted`, the bundles whose files are gone keep running. */
export function batchOf(
  given: readonly ExtensionsFile[],
  registered: readonly ExtensionsFile[],
  scanner: Scanner,
  keepDeleted = false,
): Batch {
  const deleted = keepDeleted ? [] : scanner.files.filter(({ status }) => status === "deleted");
  const untracked = keepDeleted ? [] : registered.filter(({ path }) => !scanner.get(path));
  // One that a later scan has superseded waits for the next run.
  const present = given.filter((file) => file.status !== "deleted" && scanner.get(file.path) === file);
  const files = new Map(registered.map((file) => [file.path, file]));
  const changed = deleted.length + untracked.length > 0 || present.some((file) => files.get(file.path) !== file);
  for (const file of present) files.set(file.path, file);
  for (const { path } of [...deleted, ...untracked]) files.delete(path);
  return { taken: [...present, ...deleted], files: [...files.values()], changed };
}
