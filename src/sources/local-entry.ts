import { readdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { looksLikeBundle } from "../bundle/folder.js";
import type { Limits } from "../bundle/limits.js";
import { type BundleKind, kindOfName, unreadable } from "../bundle/read-bundle.js";
import { type Problem, problemsOf } from "../errors/errors.js";
import { isAbsent } from "../system/durable-file.js";
import type { Stamp } from "./stamp.js";
import { stampOfFile, stampOfFolder } from "./stamp.js";

/** Something at a path that may be a bundle. It has been looked at, not read. */
export interface SourceEntry {
  readonly path: string;
  readonly kind: BundleKind;
  readonly stamp: Stamp;
  /** Why it cannot even be looked at. */
  readonly problems?: readonly Problem[];
}

/** Hidden files, and the leavings of editors and archivers. Partial downloads have other endings. */
const PASSED_OVER = /^[.#]|^~\$|^__MACOSX$|^node_modules$/;

/** A folder that is missing is empty. One that cannot be listed throws, because its files may still be there. */
export function listDirectory(directory: string): string[] {
  try {
    return readdirSync(directory)
      .filter((name) => !PASSED_OVER.test(name))
      .sort()
      .map((name) => join(directory, name));
  } catch (error) {
    if (isAbsent(error)) return [];
    throw unreadable(error, directory);
  }
}

/** With `expected`, a folder counts even without its manifest: that is a broken update, not a removal. */
export async function entryAt(path: string, expected: boolean, limits: Limits): Promise<SourceEntry | undefined> {
  let kind: BundleKind | undefined = kindOfName(basename(path));
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    if (!stats?.isDirectory()) return kind && stats?.isFile() ? { path, kind, stamp: stampOfFile(stats) } : undefined;
    kind = undefined;
    if (!expected && !looksLikeBundle(path)) return undefined;
    kind = "folder";
    return { path, kind, stamp: await stampOfFolder(path, limits) };
  } catch (error) {
    if (!kind && !expected) return undefined;
    const failure = unreadable(error, path);
    return {
      path,
      kind: kind ?? "folder",
      stamp: { value: failure.message, fresh: false },
      problems: problemsOf(failure),
    };
  }
}
