import { existsSync, renameSync, rmdirSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { MortiseError } from "../errors/errors.js";
import { ifAbsent, isAbsent, listNames } from "./durable-file.js";
import { move } from "./move.js";
import { isAbandoned, ownerToken } from "./owner.js";
import { makeFolder, makeStateDirectory } from "./permissions.js";

/** A holder on another machine, or one that is suspended, loses the lock after this long. */
const STALE_AFTER = 10_000;
const GIVE_UP_AFTER = 30_000;

/**
 * Runs `work` while no other process does. The lock is the folder `lock`, holding one folder named for its owner.
 *
 * `work` must make each change by renaming into or out of that owner's folder, which it is given. Taking the lock
 * from a dead or stalled owner moves its folder away, so its late renames fail instead of undoing newer changes,
 * and its work starts again. Lock libraries only time a holder out, and let its late write through.
 */
export async function withLock<T>(directory: string, work: (own: string) => Promise<T>): Promise<T> {
  for (;;) {
    const { own, release } = await takeLock(directory, GIVE_UP_AFTER);
    try {
      return await work(own);
    } catch (error) {
      if (!isAbsent(error) || existsSync(own)) throw error;
    } finally {
      await release();
    }
  }
}

/** For a holder that deals with a lost lock itself. It keeps the lock beyond 10 s by touching `own`. */
export async function takeLock(
  directory: string,
  patience: number,
): Promise<{ readonly own: string; release(): Promise<void> }> {
  const token = await acquire(directory, patience);
  // What was written stands. A lock that cannot be given up goes stale.
  return { own: join(directory, "lock", token), release: () => evict(directory, token).catch(() => {}) };
}

export function keptTooLong(file: string, patience: number): MortiseError {
  const reason = `Other processes kept this lock for ${Math.round(patience / 1000)} s. Nothing was changed. Try again.`;
  return new MortiseError("WRITE_FAILED", reason, { file });
}

async function acquire(directory: string, patience: number): Promise<string> {
  const lock = join(directory, "lock");
  for (const began = Date.now(); ; ) {
    const token = ownerToken();
    const draft = join(directory, "tmp", token);
    try {
      makeStateDirectory(directory);
      makeFolder(join(draft, token));
      // Renaming onto a folder fails unless that folder is empty.
      renameSync(draft, lock);
      return token;
    } catch (error) {
      await rm(draft, { recursive: true, force: true }).catch(() => {});
      const { code, syscall } = error as NodeJS.ErrnoException;
      if (syscall !== "rename" || !["ENOTEMPTY", "EEXIST", "EPERM", "EBUSY"].includes(code ?? "")) throw error;
    }
    const [holder] = listNames(lock);
    if (Date.now() - began > patience) throw keptTooLong(lock, patience);
    if (holder === undefined || isAbandoned(join(lock, holder), STALE_AFTER)) await evict(directory, holder);
    else await setTimeout(2 + Math.random() * 20);
  }
}

async function evict(directory: string, token: string | undefined): Promise<void> {
  const lock = join(directory, "lock");
  const aside = join(directory, "tmp", ownerToken());
  if (token !== undefined) await move(join(lock, token), aside).catch(ifAbsent);
  // This fails, as it should, if another process already has the lock.
  removeIfEmpty(lock);
  if (!removeIfEmpty(aside)) await rm(aside, { recursive: true, force: true }).catch(() => {});
}

function removeIfEmpty(folder: string): boolean {
  try {
    rmdirSync(folder);
    return true;
  } catch {
    return false;
  }
}
