import { type BigIntStats, readdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { looksLikeBundle } from "../bundle/folder.js";
import type { Limits } from "../bundle/limits.js";
import { type BundleKind, kindOfName, readHead, unreadable } from "../bundle/read-bundle.js";
import { problemsOf } from "../errors/errors.js";
import { sniffManifest } from "../manifest/sniff.js";
import { isAbsent } from "../system/durable-file.js";
import type { SourceEntry } from "./source.js";
import { stampOfFile, stampOfFolder } from "./stamp.js";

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
    if (!stats?.isDirectory()) {
      const isBundle = stats?.isFile() && (expected || kind !== "xml" || !isForeignXml(path));
      return kind && isBundle ? { path, kind, stamp: stampOfFile(stats as BigIntStats) } : undefined;
    }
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

/** Whether a file is XML of another kind, such as a pom.xml. */
function isForeignXml(path: string): boolean {
  try {
    return sniffManifest(readHead(path)).foreign;
  } catch {
    // Staging it says why it cannot be read.
    return false;
  }
}
