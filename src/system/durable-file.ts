import { randomUUID } from "node:crypto";
import { closeSync, fsync, openSync, readdirSync, renameSync, writeFile, writeFileSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";
import { locate, MortiseError, messageOf } from "../errors/errors.js";

/** Up to this size, a trip to the thread pool takes longer than the read or the write itself. */
export const SMALL_FILE = 2 ** 20;

const [flush, write] = [promisify(fsync), promisify(writeFile)];

/** Writes `draft` and renames it to `path`, so that `path` is the old file or the new one whatever happens. */
export async function replaceFile(
  path: string,
  draft: string,
  data: string | Uint8Array,
  { sync = true } = {},
): Promise<void> {
  try {
    const descriptor = openSync(draft, "w");
    try {
      if (data.length < SMALL_FILE) writeFileSync(descriptor, data);
      else await write(descriptor, data);
      if (sync) await flush(descriptor);
    } finally {
      closeSync(descriptor);
    }
    renameSync(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
  if (sync) await syncFolder(dirname(path));
}

/** Syncs that have not begun. Files that are renamed into one folder in one turn of the event loop share one. */
const dueSyncs = new Map<string, Promise<void>>();

function syncFolder(folder: string): Promise<void> {
  const run = async (): Promise<void> => {
    await setImmediate();
    dueSyncs.delete(folder);
    const descriptor = openSync(folder, "r");
    await flush(descriptor).finally(() => closeSync(descriptor));
  };
  // Windows and some network file systems cannot sync a folder. The rename has happened all the same.
  const due = dueSyncs.get(folder) ?? run().catch(() => {});
  dueSyncs.set(folder, due);
  return due;
}

export function isAbsent(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === "ENOENT";
}

/** For `.catch`: a missing file gives undefined. */
export function ifAbsent(error: unknown): undefined {
  if (isAbsent(error)) return undefined;
  throw error;
}

/** For small calls on the path of every change, where the trip to the thread pool takes longer than the call. */
export function unlessAbsent<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    return ifAbsent(error);
  }
}

export function listNames(folder: string): string[] {
  return unlessAbsent(() => readdirSync(folder)) ?? [];
}

export function writeFailed(error: unknown, file: string): MortiseError {
  if (error instanceof MortiseError) return locate(error, { file }, "WRITE_FAILED");
  const { code } = error as NodeJS.ErrnoException;
  const reason = ["ENOSPC", "EDQUOT", "EFBIG"].includes(code ?? "")
    ? `It cannot be written, because the disk is full (${code}). Nothing was changed. Free some space.`
    : `It cannot be written (${messageOf(error)}). Nothing was changed. Check the folder's permissions.`;
  return new MortiseError("WRITE_FAILED", reason, { file, cause: error });
}

/** For a file outside the state directory. Its draft is hidden, so that no host takes it for a bundle. */
export async function writeWhole(path: string, data: Uint8Array): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await replaceFile(path, join(dirname(path), `.${randomUUID()}.tmp`), data);
  } catch (error) {
    throw writeFailed(error, path);
  }
}
