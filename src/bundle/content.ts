import { hash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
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

export function sha256(data: Uint8Array | string): string {
  return hash("sha256", data);
}

export function runNow<T>(steps: Generator<void, T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Lets the host serve requests every few milliseconds while a large bundle is worked through. */
export async function runGently<T>(steps: Generator<void, T>): Promise<T> {
  for (let since = performance.now(); ; ) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() - since > 10) since = await setImmediate().then(() => performance.now());
  }
}
