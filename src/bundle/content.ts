import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { HELD_IN_MEMORY } from "../system/bytes.js";
import { sha256 } from "../system/sha256.js";
import type { Steps } from "../system/steps.js";
import { MANIFEST_PATH } from "./paths.js";

/** Files by path, whatever they are kept in. */
export interface Files {
  /** Relative, with `/`, and sorted. */
  readonly paths: readonly string[];
  /** The most memory that `read` may take. */
  sizeOf(path: string): number;
  read(path: string): Buffer;
  stream(path: string): AsyncIterable<Buffer> | Iterable<Buffer>;
}

/** A bundle's files, as they were packed. */
export interface Content extends Files {
  /** The one of `paths` that is the manifest. */
  readonly manifestPath: string;
  isExecutable(path: string): boolean;
  /** If it came with a `node_modules/zod`: the same with that copy under its hashed path, unless the copy is unsound. */
  withZod?(): Steps<Content | undefined>;
}

export function loneManifest(bytes: Buffer): Content {
  return {
    paths: [MANIFEST_PATH],
    manifestPath: MANIFEST_PATH,
    sizeOf: () => bytes.length,
    isExecutable: () => false,
    read: () => bytes,
    stream: () => [bytes],
  };
}

/** The SHA-256 of each file. Reading them all is also what finds a damaged one. */
export function* digestFiles(files: Files, see?: (path: string, piece: Buffer) => void): Steps<Map<string, string>> {
  const digests = new Map<string, string>();
  for (const path of files.paths)
    digests.set(path, yield* digestFile(files, path, see && ((piece) => see(path, piece))));
  return digests;
}

/** `take` is given the file's bytes on the way: whole, or in pieces if it is large. */
export function* digestFile(files: Files, path: string, take: (piece: Buffer) => void = () => {}): Steps<string> {
  let digest = "";
  const now = (): void => {
    const bytes = files.read(path);
    take(bytes);
    digest = sha256(bytes);
  };
  const later = async (): Promise<void> => {
    const hash = createHash("sha256");
    for await (const piece of files.stream(path)) {
      take(piece);
      hash.update(piece);
      await setImmediate();
    }
    digest = hash.digest("hex");
  };
  yield files.sizeOf(path) > HELD_IN_MEMORY ? { now, later } : now();
  return digest;
}

/** Depends on the paths and bytes alone: not on the tool, the times, or the order of the archive. */
export function contentHash(digests: Iterable<readonly [path: string, digest: string]>): string {
  return sha256([...digests].map(([path, digest]) => `${digest} ${path}\0`).join(""));
}
