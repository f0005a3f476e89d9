import { closeSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { MortiseError, messageOf } from "../errors/errors.js";
import { checkManifestSize } from "../manifest/parse-manifest.js";
import { SMALL_FILE } from "../system/durable-file.js";
import { runGently } from "../system/steps.js";
import { writeArchive } from "./archive.js";
import { readFolder } from "./folder.js";
import { checkLimit, type Limits } from "./limits.js";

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

/** The bundle as one buffer: a folder is packed, so that it is read as any archive is. Sizes are checked first. */
export async function readBundle(path: string, kind: BundleKind, limits: Limits): Promise<Buffer> {
  try {
    if (kind === "folder") return writeArchive(await runGently(readFolder(path, limits)), { compress: false });
    const { size } = statSync(path);
    if (kind === "xml") checkManifestSize(size, { file: path }, limits);
    else checkLimit("archiveBytes", size, limits, { file: path });
    return size < SMALL_FILE ? readFileSync(path) : await readFile(path);
  } catch (error) {
    throw unreadable(error, path);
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
