import { closeSync, createReadStream, openSync, readFileSync, readSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { setImmediate } from "node:timers/promises";
import { locate, MortiseError, messageOf } from "../errors/errors.js";
import { checkManifestSize } from "../manifest/parse-manifest.js";
import { type Bytes, HELD_IN_MEMORY } from "../system/bytes.js";
import { SMALL_FILE } from "../system/durable-file.js";
import { spool } from "../system/spool.js";
import { runGently } from "../system/steps.js";
import { listFolder } from "./folder.js";
import { checkLimit, type Limits } from "./limits.js";
import { storedZip } from "./zip/stored-zip.js";

export type BundleKind = "archive" | "xml" | "folder";

export function kindOfName(name: string): Exclude<BundleKind, "folder"> | undefined {
  if (/\.(zip|jar)$/i.test(name)) return "archive";
  return /\.xml$/i.test(name) ? "xml" : undefined;
}

/** Throws unless `path` is a folder, or a file with a bundle's ending. */
export function kindOfPath(path: string): BundleKind {
  try {
    const stats = statSync(path);
    const kind = stats.isDirectory() ? "folder" : stats.isFile() && kindOfName(path);
    if (kind) return kind;
  } catch (error) {
    throw unreadable(error, path);
  }
  throw new MortiseError("INVALID_ARGUMENT", "A bundle is a .zip, .jar or .xml file, or a folder.", { file: path });
}

/** A bundle's bytes, whole if they are few. */
export type Reading = Buffer | AsyncIterable<Uint8Array>;

/** A folder is packed, so that it is read as any archive is. Sizes are checked first. */
export async function openBundle(path: string, kind: BundleKind, limits: Limits): Promise<Reading> {
  try {
    if (kind === "folder") {
      const files = await runGently(listFolder(path, limits));
      return readPieces(() => storedZip(files), path);
    }
    const { size } = statSync(path);
    checkSize(size, kind, path, limits);
    if (size > HELD_IN_MEMORY) return readPieces(() => createReadStream(path, { end: size }), path);
    return size < SMALL_FILE ? readFileSync(path) : await readFile(path);
  } catch (error) {
    throw unreadable(error, path);
  }
}

/** The same for the command: a large one is kept in a temporary file. Call `close` on the result, if it has one. */
export async function readBundle(path: string, kind: BundleKind, limits: Limits): Promise<Bytes> {
  const reading = await openBundle(path, kind, limits);
  return reading instanceof Uint8Array ? reading : spool(reading, tmpdir);
}

export function checkSize(size: number, kind: BundleKind, file: string, limits: Limits): void {
  if (kind === "xml") checkManifestSize(size, { file }, limits);
  else checkLimit("archiveBytes", size, limits, { file });
}

async function* readPieces(
  open: () => Iterable<Buffer> | AsyncIterable<Buffer>,
  file: string,
): AsyncGenerator<Buffer, void> {
  let since = performance.now();
  try {
    for await (const piece of open()) {
      yield piece;
      if (performance.now() - since > 10) since = await setImmediate().then(() => performance.now());
    }
  } catch (error) {
    throw locate(unreadable(error, file), { file }, "FILE_UNREADABLE");
  }
}

/** Enough of a file's start to tell what kind of XML it is. */
export function readHead(path: string): Buffer {
  const head = Buffer.alloc(2 ** 16);
  const descriptor = openSync(path, "r");
  try {
    return head.subarray(0, readSync(descriptor, head));
  } finally {
    closeSync(descriptor);
  }
}

export function unreadable(error: unknown, file: string): MortiseError {
  if (error instanceof MortiseError) return error;
  const absent = (error as NodeJS.ErrnoException).code === "ENOENT";
  const reason = absent
    ? "There is no such file or folder."
    : `It cannot be read (${messageOf(error)}). Check its permissions.`;
  return new MortiseError("FILE_UNREADABLE", reason, { file, cause: error });
}
