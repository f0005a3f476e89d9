import { randomUUID } from "node:crypto";
import {
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { MortiseError } from "../errors/errors.js";
import { type Boot, isThisBoot, thisBoot } from "../system/boot.js";
import { piecesOfFile } from "../system/bytes.js";
import { moveNow } from "../system/move.js";
import { fileIn, isExecutable, makeFolder, takePermissions } from "../system/permissions.js";
import { sha256 } from "../system/sha256.js";
import type { Steps } from "../system/steps.js";
import { type Content, contentHash, digestFile, digestFiles, type Files } from "./content.js";
import { ProgramFinder } from "./program.js";

/** The ending of the file, beside an unpacked folder, that says when that was last known to be whole. */
const CHECKED = ".checked";

interface Check extends Boot {
  readonly paths: readonly string[];
  readonly stamp: string;
  /** Programs were made executable. A folder that an earlier release unpacked lacks that. */
  readonly programs?: true;
}

/**
 * One version's files on disk. They are not synced, so a power cut may leave any of them empty or full of zeros. They are
 * therefore hashed again whenever the machine has restarted, or a size or a time has changed.
 */
export class UnpackedFolder {
  readonly #directory: string;
  readonly #hash: string;

  constructor(directory: string, hash: string) {
    this.#directory = directory;
    this.#hash = hash;
  }

  /** Its paths, or undefined if it is missing or damaged. */
  *verify(): Steps<readonly string[] | undefined> {
    try {
      if (!statSync(this.#directory, { throwIfNoEntry: false })) return undefined;
      const check = this.#readCheck();
      if (check?.programs && isThisBoot(check) && check.stamp === (yield* this.#stamp(check.paths))) return check.paths;
      const paths = check?.paths ?? listFiles(this.#directory, "").sort();
      const programs = new ProgramFinder();
      if (contentHash(yield* digestFiles(this.#files(paths), programs.see)) !== this.#hash) return undefined;
      this.makeExecutable(programs.found);
      yield* this.#writeCheck(paths);
      return paths;
    } catch {
      return undefined;
    }
  }

  /** Makes the folder, or replaces a damaged one. Gives its paths, or undefined if that is not the right content. */
  *fill(content: Content): Steps<readonly string[] | undefined> {
    const draft = this.draft();
    const programs = new ProgramFinder();
    try {
      if (contentHash(yield* writeFiles(content, draft, programs.see)) !== this.#hash) return undefined;
      new UnpackedFolder(draft, this.#hash).makeExecutable(programs.found);
      // Another process may have got there first, and be using its files.
      const theirs = yield* this.verify();
      if (theirs) return theirs;
      this.#replaceWith(draft);
      yield* this.#writeCheck(content.paths);
      return content.paths;
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }

  /** As far as the files are there, and this user may. */
  makeExecutable(paths: readonly string[]): void {
    for (const path of paths) {
      let descriptor: number | undefined;
      try {
        descriptor = openSync(join(this.#directory, path), constants.O_RDONLY | constants.O_NOFOLLOW);
        const { mode } = fstatSync(descriptor);
        // Whoever may read it.
        if (!isExecutable(mode)) fchmodSync(descriptor, (mode & 0o777) | ((mode & 0o444) >> 2));
      } catch {
        // Whatever runs it will say so.
      } finally {
        if (descriptor !== undefined) closeSync(descriptor);
      }
    }
  }

  #replaceWith(draft: string): void {
    const aside = this.draft();
    if (statSync(this.#directory, { throwIfNoEntry: false })) moveNow(this.#directory, aside);
    moveNow(draft, this.#directory);
    rmSync(aside, { recursive: true, force: true });
  }

  /** A new path beside the folder. What a crash leaves there is pruned. */
  draft(): string {
    return `${this.#directory}.${randomUUID()}.tmp`;
  }

  #files(paths: readonly string[]): Files {
    const locate = (path: string): string => join(this.#directory, path);
    return {
      paths,
      sizeOf: (path) => statSync(locate(path)).size,
      read: (path) => readFileSync(locate(path)),
      stream: (path) => piecesOfFile(locate(path)),
    };
  }

  *#stamp(paths: readonly string[]): Steps<string> {
    // As numbers, because writing a time as text takes a fifth as long as asking for it.
    const facts = new Float64Array(2 * paths.length);
    for (let index = 0; index < paths.length; index++) {
      const { size, mtimeMs } = statSync(`${this.#directory}/${paths[index]}`);
      facts[2 * index] = size;
      facts[2 * index + 1] = mtimeMs;
      if (index % 16 === 15) yield;
    }
    return sha256(new Uint8Array(facts.buffer));
  }

  #readCheck(): Check | undefined {
    try {
      const check: Check = JSON.parse(readFileSync(this.#directory + CHECKED, "utf8"));
      return Array.isArray(check.paths) ? check : undefined;
    } catch {
      return undefined;
    }
  }

  *#writeCheck(paths: readonly string[]): Steps<void> {
    try {
      const check: Check = {
        paths,
        stamp: yield* this.#stamp(paths),
        ...thisBoot(),
        programs: true,
      };
      // One that is read half written is no JSON, and so counts for nothing.
      const descriptor = openSync(this.#directory + CHECKED, WRITE_NO_LINK);
      try {
        takePermissions(descriptor, fileIn(statSync(this.#directory)));
        writeFileSync(descriptor, JSON.stringify(check));
      } finally {
        closeSync(descriptor);
      }
    } catch {
      // The files are hashed again next time.
    }
  }
}

const WRITE_NO_LINK = constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC | constants.O_NOFOLLOW;

/** Gives their digests. */
function* writeFiles(
  content: Content,
  root: string,
  see: (path: string, piece: Buffer) => void,
): Steps<Map<string, string>> {
  makeFolder(root);
  const owner = statSync(root);
  const digests = new Map<string, string>();
  const adjusts = [true, true];
  let folder = root;
  for (const path of content.paths) {
    const file = join(root, path);
    if (dirname(file) !== folder) makeFolder(dirname(file));
    folder = dirname(file);
    const executable = content.isExecutable(path);
    const permissions = fileIn(owner, executable);
    const descriptor = createFile(file, path, permissions.mode);
    try {
      // If one file of a kind came out right, so will the others.
      adjusts[Number(executable)] &&= takePermissions(descriptor, permissions);
      digests.set(
        path,
        yield* digestFile(content, path, (piece) => {
          see(path, piece);
          writeFileSync(descriptor, piece);
        }),
      );
    } finally {
      closeSync(descriptor);
    }
  }
  return digests;
}

function createFile(file: string, entry: string, mode: number): number {
  try {
    return openSync(file, "wx", mode);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    const reason = "Another file's name differs only in letter case, which this disk cannot tell apart. Rename one.";
    throw new MortiseError("UNSAFE_PATH", reason, { entry });
  }
}

function listFiles(directory: string, prefix: string): string[] {
  // Links are made later, for workers.
  return readdirSync(join(directory, prefix), { withFileTypes: true })
    .filter((entry) => !entry.isSymbolicLink())
    .flatMap((entry) => (entry.isDirectory() ? listFiles(directory, `${prefix + entry.name}/`) : prefix + entry.name));
}
