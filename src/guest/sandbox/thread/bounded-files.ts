import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { getHeapStatistics } from "node:v8";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { PathIndex } from "../../../bundle/paths.js";
import { MortiseError } from "../../../errors/errors.js";
import type { SandboxData } from "../../../runtime/isolation/sandbox/thread-contract.js";
import { collectGarbage } from "../../../system/collect-garbage.js";

/** Parsing takes many times a file's size, and that is outside the sandbox's own memory. */
const MOST_FILE_BYTES = 16 * 2 ** 20;
const MOST_HEAP_BYTES = 768 * 2 ** 20;

/** Whether the thread's heap has more than that share of what it may, garbage included. */
export function isHeapAbove(share: number): boolean {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  return used > share * Math.min(MOST_HEAP_BYTES, limit / 2);
}

type Readable = Pick<BundleFiles, "directory" | "paths" | "find" | "has" | "read" | "locate">;

/**
 * A bundle's files as the host has unpacked them. The thread reads no more of them than it has room to parse: every read
 * begins with `locate`.
 */
export class BoundedFiles implements Readable {
  readonly directory: string;
  readonly #file: string;
  readonly #index: PathIndex;

  constructor({ directory, paths, file }: SandboxData) {
    this.directory = directory;
    this.#file = file;
    this.#index = new PathIndex(paths);
  }

  get paths(): string[] {
    return [...this.#index.paths];
  }

  find(...paths: string[]): string | undefined {
    return this.#index.find(...paths);
  }

  has(path: string): boolean {
    return this.#index.has(path);
  }

  read(path: string): Buffer | undefined {
    const found = this.find(path);
    return found === undefined ? undefined : readFileSync(this.locate(found));
  }

  locate(path: string): string {
    const location = join(this.directory, path);
    const refuse = (reason: string): never => {
      throw new MortiseError("LIMIT_EXCEEDED", reason, { file: this.#file, entry: path });
    };
    if (this.has(path) && statSync(location).size > MOST_FILE_BYTES)
      refuse(`A sandbox loads no file of more than ${MOST_FILE_BYTES / 2 ** 20} MiB. Split it.`);
    if (isHeapAbove(1)) collectGarbage();
    if (isHeapAbove(1))
      refuse("Finding this module takes too much memory. Make the bundle's package.json files smaller.");
    return location;
  }
}
