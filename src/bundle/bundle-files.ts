import { accessSync, constants, readFileSync, rmSync, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { locate, MortiseError } from "../errors/errors.js";
import { openBytes, piecesOfFile } from "../system/bytes.js";
import { unlessAbsent, writeFailed, writeNew } from "../system/durable-file.js";
import { moveNow } from "../system/move.js";
import { makeFolder } from "../system/permissions.js";
import type { Steps } from "../system/steps.js";
import { runGently, runNow } from "../system/steps.js";
import { type Content, contentHash, digestFiles } from "./content.js";
import { listFolder } from "./folder.js";
import { kindOfBytes, openContent } from "./inspect.js";
import type { Limits } from "./limits.js";
import { PathIndex } from "./paths.js";
import { checkSize, kindOfPath } from "./read-bundle.js";
import { UnpackedFolder } from "./unpacked-folder.js";
import { storedZip } from "./zip/stored-zip.js";

/** A path with a part that is empty, `.` or `..`. */
const NOT_PLAIN = /(?:^|\/)\.{0,2}(?:\/|$)/;

export interface CopyLocation {
  readonly hash: string;
  /** The private copy. */
  readonly copy: string;
  /** Where to unpack it. */
  readonly directory: string;
}

/** One version's files, unpacked from its private copy when they are first needed. */
export class BundleFiles {
  readonly #location: CopyLocation;
  readonly #limits: Limits;
  readonly #origin: string | undefined;
  #index: PathIndex | undefined;

  /** `origin` is the file or folder that it came from, from which a damaged copy may be made again. */
  constructor(location: CopyLocation, limits: Limits, origin?: string) {
    this.#origin = origin;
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

  /** @internal Spelt exactly so. */
  has(path: string): boolean {
    return this.#open().has(path);
  }

  /** @internal */
  get location(): CopyLocation {
    return this.#location;
  }

  /** @internal Where they are unpacked. */
  get directory(): string {
    return this.#location.directory;
  }

  /** Undefined if the bundle has no such file. */
  read(path: string): Buffer | undefined {
    const found = this.find(path);
    return found === undefined ? undefined : readFileSync(this.locate(found));
  }

  /** Where a path that `find` gave is on disk. */
  locate(path: string): string {
    const { directory } = this.#location;
    // `join` reads the whole path letter by letter, several times for each module that is loaded.
    return sep === "/" && !NOT_PLAIN.test(path) ? `${directory}/${path}` : join(directory, path);
  }

  /** Unpacks now, without blocking the process for long. */
  async prepare(): Promise<void> {
    this.#index ??= await runGently(this.#unpack());
  }

  #open(): PathIndex {
    this.#index ??= runNow(this.#unpack());
    return this.#index;
  }

  *#unpack(): Steps<PathIndex> {
    const { hash, copy, directory } = this.#location;
    const folder = new UnpackedFolder(directory, hash);
    let paths: readonly string[] | undefined;
    try {
      paths = (yield* folder.verify()) ?? (yield* this.#fill(folder));
      if (!paths && (yield* this.#copyOrigin(folder.draft()))) paths = yield* this.#fill(folder);
    } catch (error) {
      // Another process got there first.
      paths = yield* folder.verify();
      if (!paths)
        throw locate(
          error instanceof MortiseError ? error : writeFailed(error, directory, dirname(directory)),
          { file: this.#origin ?? copy },
          "WRITE_FAILED",
        );
    }
    if (paths) return new PathIndex(paths);
    const reason = "This private copy of a bundle is missing or damaged, and its file has changed. Install it again.";
    throw new MortiseError("STATE_DAMAGED", reason, { file: copy });
  }

  /** Undefined if the copy is missing or damaged. */
  *#fill(folder: UnpackedFolder): Steps<readonly string[] | undefined> {
    const { copy } = this.#location;
    const bytes = unlessAbsent(() => openBytes(copy));
    try {
      if (!bytes) return undefined;
      const content = yield* openContent(bytes, kindOfBytes(bytes), copy, this.#limits);
      const chosen = content.withZod ? yield* withHash(content, this.#location.hash) : content;
      return chosen && (yield* folder.fill(chosen));
    } catch (error) {
      // What is wrong with the copy is said of its path.
      if (error instanceof MortiseError && error.file === copy) return undefined;
      throw error;
    } finally {
      bytes?.close?.();
    }
  }

  /** Makes the copy again, if the origin still has this content. */
  *#copyOrigin(draft: string): Steps<boolean> {
    const [origin, { hash, copy }] = [this.#origin, this.#location];
    const pieces = origin !== undefined && (yield* piecesOfBundle(origin, this.#limits));
    if (!pieces) return false;
    try {
      // Checked only once it is out of others' reach.
      yield* writeNew(draft, pieces);
      if (!(yield* hasHash(draft, hash, this.#limits))) return false;
      makeFolder(dirname(copy));
      moveNow(draft, copy);
      return true;
    } finally {
      rmSync(draft, { force: true });
    }
  }
}

/** Undefined if there is no bundle within the limits at that path. */
function* piecesOfBundle(path: string, limits: Limits): Steps<Iterable<Buffer> | undefined> {
  try {
    const kind = kindOfPath(path);
    if (kind === "folder") return storedZip(yield* listFolder(path, limits));
    checkSize(statSync(path).size, kind, path, limits);
    accessSync(path, constants.R_OK);
    return piecesOfFile(path);
  } catch {
    return undefined;
  }
}

/** Whichever of the content without its own zod and with it has this hash. */
function* withHash(content: Content, hash: string): Steps<Content | undefined> {
  if (contentHash(yield* digestFiles(content)) === hash) return content;
  const other = content.withZod && (yield* content.withZod());
  return other && (yield* withHash(other, hash));
}

function* hasHash(path: string, hash: string, limits: Limits): Steps<boolean> {
  const bytes = openBytes(path);
  try {
    return (yield* withHash(yield* openContent(bytes, kindOfBytes(bytes), path, limits), hash)) !== undefined;
  } catch {
    return false;
  } finally {
    bytes.close?.();
  }
}
