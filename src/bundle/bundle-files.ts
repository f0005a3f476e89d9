import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { MortiseError, messageOf } from "../errors/errors.js";
import { runGently, runNow } from "../system/steps.js";
import { isArchive } from "./archive.js";
import { contentHash, digestFiles } from "./content.js";
import { openContent } from "./inspect.js";
import type { Limits } from "./limits.js";
import { PathIndex } from "./paths.js";

export interface CopyLocation {
  readonly hash: string;
  /** The private copy. */
  readonly copy: string;
  /** Where to unpack it. If the folder exists, it is whole. */
  readonly directory: string;
}

/** One version's files, unpacked from its private copy when they are first needed. */
export class BundleFiles {
  readonly #location: CopyLocation;
  readonly #limits: Limits;
  #index: PathIndex | undefined;

  constructor(location: CopyLocation, limits: Limits) {
    this.#location = location;
    this.#limits = limits;
  }

  /** Every file, relative and with `/`. */
  get paths(): string[] {
    return [...this.#open().paths];
  }

  /** The first of these paths that the bundle has, as it is spelt there. Letter case only breaks ties. */
  find(...paths: string[]): string | undefined {
    return this.#open().find(...paths);
  }

  /** Undefined if the bundle has no such file. */
  read(path: string): Buffer | undefined {
    const found = this.find(path);
    return found === undefined ? undefined : readFileSync(this.locate(found));
  }

  /** Where a path that `find` gave is on disk. */
  locate(path: string): string {
    return join(this.#location.directory, path);
  }

  /** Unpacks now, without blocking the process for long. */
  async prepare(): Promise<void> {
    this.#index ??= await runGently(this.#unpack());
  }

  #open(): PathIndex {
    this.#index ??= runNow(this.#unpack());
    return this.#index;
  }

  *#unpack(): Generator<void, PathIndex> {
    const { hash, copy, directory } = this.#location;
    if (existsSync(directory)) return new PathIndex(listFiles(directory, ""));
    const draft = `${directory}.${randomUUID()}.tmp`;
    try {
      const bytes = readFileSync(copy);
      const content = openContent(bytes, isArchive(bytes) ? "archive" : "xml", copy, this.#limits);
      const digests = yield* digestFiles(content, (path, data) => {
        mkdirSync(dirname(join(draft, path)), { recursive: true });
        writeFileSync(join(draft, path), data);
      });
      if (contentHash(digests) !== hash) throw new MortiseError("STATE_DAMAGED", "It has been altered.");
      renameSync(draft, directory);
      return new PathIndex(content.paths);
    } catch (cause) {
      rmSync(draft, { recursive: true, force: true });
      // Another process got there first.
      if (existsSync(directory)) return new PathIndex(listFiles(directory, ""));
      const damaged = cause instanceof MortiseError || !existsSync(copy);
      const reason = damaged
        ? "This private copy of a bundle is missing or damaged. Delete it, and restart the host."
        : `This private copy of a bundle cannot be unpacked (${messageOf(cause)}). Check the disk's space and permissions.`;
      throw new MortiseError(damaged ? "STATE_DAMAGED" : "WRITE_FAILED", reason, { file: copy, cause });
    }
  }
}

function listFiles(directory: string, prefix: string): string[] {
  return readdirSync(join(directory, prefix), { withFileTypes: true })
    .flatMap((entry) => (entry.isDirectory() ? listFiles(directory, `${prefix + entry.name}/`) : prefix + entry.name))
    .sort();
}
