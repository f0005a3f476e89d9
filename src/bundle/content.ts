import { sha256 } from "../system/sha256.js";
import { MANIFEST_PATH } from "./paths.js";

/** A bundle's files, whatever they were packed in. */
export interface Content {
  /** Relative, with `/`, and sorted. */
  readonly paths: readonly string[];
  /** The one of `paths` that is the manifest. */
  readonly manifestPath: string;
  read(path: string): Buffer;
}

export function loneManifest(bytes: Buffer): Content {
  return { paths: [MANIFEST_PATH], manifestPath: MANIFEST_PATH, read: () => bytes };
}

/** The SHA-256 of each file. Reading them all is also what finds a damaged one. */
export function* digestFiles(
  content: Content,
  visit?: (path: string, bytes: Buffer) => void,
): Generator<void, Map<string, string>> {
  const digests = new Map<string, string>();
  for (const path of content.paths) {
    const bytes = content.read(path);
    digests.set(path, sha256(bytes));
    visit?.(path, bytes);
    yield;
  }
  return digests;
}

/** Depends on the paths and bytes alone: not on the tool, the times, or the order of the archive. */
export function contentHash(digests: Iterable<readonly [path: string, digest: string]>): string {
  return sha256([...digests].map(([path, digest]) => `${digest} ${path}\0`).join(""));
}
