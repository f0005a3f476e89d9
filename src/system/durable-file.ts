import { randomUUID } from "node:crypto";
import { closeSync, fsync, fsyncSync, openSync, readdirSync, statSync, writeFile, writeFileSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";
import { locate, MortiseError, messageOf } from "../errors/errors.js";
import { move } from "./move.js";
import { closedToOthers, fileIn, makeFolder, takePermissions } from "./permissions.js";
import type { Steps } from "./steps.js";

/** Up to this size, a trip to the thread pool takes longer than the read or the write itself. */
export const SMALL_FILE = 2 ** 20;

const [flush, write] = [promisify(fsync), promisify(writeFile)];

export interface WriteOptions {
  /** Default true. */
  readonly sync?: boolean;
  /** Default true: a new file takes its owner and mode from its folder. One that is replaced keeps its own either way. */
  readonly likeFolder?: boolean;
  /** Whether it is closed to all but its owner and group, whatever its folder is. */
  readonly isPrivate?: boolean;
  /** Runs once the draft is whole. Throwing calls the write off. */
  beforeRename?(): Promise<void>;
}

/** A file's content, whole or in pieces. */
export type FileData = string | Uint8Array | Iterable<Uint8Array>;

/** Writes `draft` and renames it to `path`, so that `path` is the old file or the new one whatever happens. */
export async function replaceFile(
  path: string,
  draft: string,
  data: FileData,
  { sync = true, likeFolder = true, isPrivate = false, beforeRename }: WriteOptions = {},
): Promise<void> {
  try {
    const old = statSync(path, { throwIfNoEntry: false });
    const usual = old?.isFile() ? old : likeFolder && fileIn(statSync(dirname(path)));
    const permissions = usual && isPrivate ? closedToOthers(usual) : usual;
    const descriptor = openSync(draft, "wx", permissions ? permissions.mode & 0o777 : undefined);
    try {
      if (permissions) takePermissions(descriptor, permissions);
      for (const piece of typeof data === "string" || data instanceof Uint8Array ? [data] : data) {
        if (piece.length < SMALL_FILE) writeFileSync(descriptor, piece);
        else await write(descriptor, piece);
      }
      if (sync) await flush(descriptor);
    } finally {
      closeSync(descriptor);
    }
    if (beforeRename) await beforeRename();
    await move(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
  if (sync) await syncFolder(dirname(path));
}

/** Writes and syncs a draft, for a caller that may not be able to wait. It makes the folder if need be. */
export function* writeNew(path: string, pieces: Iterable<Uint8Array>): Steps<void> {
  makeFolder(dirname(path));
  const descriptor = openSync(path, "wx");
  try {
    takePermissions(descriptor, fileIn(statSync(dirname(path))));
    for (const piece of pieces) yield writeFileSync(descriptor, piece);
    yield { now: () => fsyncSync(descriptor), later: () => flush(descriptor) };
  } finally {
    closeSync(descriptor);
  }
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

/** `stateDirectory` is given if the file is in it: that folder, or the part of it that is at fault. */
export function writeFailed(error: unknown, file: string, stateDirectory?: string): MortiseError {
  if (error instanceof MortiseError) return locate(error, { file }, "WRITE_FAILED");
  const { code = "" } = error as NodeJS.ErrnoException;
  const elsewhere = `Make ${stateDirectory} writable, or set stateDirectory to a folder that is.`;
  let [cause, fix] = [` (${messageOf(error)})`, stateDirectory ? elsewhere : "Check the folder's permissions."];
  if (["ENOSPC", "EDQUOT", "EFBIG"].includes(code))
    [cause, fix] = [`, because the disk is full (${code})`, "Free some space."];
  else if (code === "EROFS") cause = ", because the disk is read-only (EROFS)";
  else if (code === "EACCES") cause = ", because this user has no permission (EACCES)";
  const reason = `It cannot be written${cause}. Nothing was changed. ${fix}`;
  return new MortiseError("WRITE_FAILED", reason, { file, cause: error });
}

/** For a file outside the state directory. Its draft is hidden, so that no host takes it for a bundle. */
export async function writeWhole(path: string, data: FileData, options: WriteOptions = {}): Promise<void> {
  try {
    if (options.likeFolder === false) await mkdir(dirname(path), { recursive: true });
    else makeFolder(dirname(path));
    await replaceFile(path, join(dirname(path), `.${randomUUID()}.tmp`), data, options);
  } catch (error) {
    throw writeFailed(error, path);
  }
}
