import { closeSync, constants, fchmodSync, fchownSync, fstatSync, mkdirSync, openSync, statSync } from "node:fs";
import { dirname } from "node:path";

/**
 * The host and the command may run as different users, with different umasks. So what either writes takes its owner and
 * mode from the file that it replaces or the folder that it is in, and not from the process.
 */
export interface Permissions {
  readonly uid: number;
  readonly gid: number;
  readonly mode: number;
}

const WRITABLE_BY_ALL = 0o002;

export function isExecutable(mode: number): boolean {
  return (mode & 0o100) !== 0;
}

/** For a new file in a folder that has these. */
export function fileIn({ uid, gid, mode }: Permissions, executable = false): Permissions {
  return { uid, gid, mode: mode & (executable ? 0o775 : 0o664) };
}

export function closedToOthers({ uid, gid, mode }: Permissions): Permissions {
  return { uid, gid, mode: mode & ~0o007 };
}

/** As far as this user and this file system allow. Says whether they differed. */
export function takePermissions(descriptor: number, { uid, gid, mode }: Permissions): boolean {
  if (process.platform === "win32") return false;
  const now = fstatSync(descriptor);
  const [otherOwner, otherMode] = [now.uid !== uid || now.gid !== gid, ((now.mode ^ mode) & 0o7777) !== 0];
  // Only root may give a file away, but anyone may give it to a group of theirs.
  if (otherOwner && !succeeds(() => fchownSync(descriptor, uid, gid))) succeeds(() => fchownSync(descriptor, -1, gid));
  if (otherMode) succeeds(() => fchmodSync(descriptor, mode & 0o7777));
  return otherOwner || otherMode;
}

/** Makes a folder and those above it, each with the owner and mode of its parent. One that exists is left alone. */
export function makeFolder(path: string): void {
  make(path, (parent) => parent);
}

/** The same, but a new one is closed to everyone except its owner. */
export function makeStateDirectory(path: string): void {
  make(path, (parent) => ({ ...parent, mode: 0o700 }));
}

/** The same, but its group keeps what it has of the parent. */
export function makePrivateFolder(path: string): void {
  make(path, closedToOthers);
}

function make(path: string, choose: (parent: Permissions) => Permissions): void {
  if (statSync(path, { throwIfNoEntry: false })) return;
  // One level at a time, because a recursive mkdir reports a read-only disk as ENOENT.
  if (dirname(path) !== path) makeFolder(dirname(path));
  const { uid, gid, mode } = statSync(dirname(path));
  // A folder such as /tmp is everyone's, and says nothing of whose its contents are.
  const isCommon = (mode & 0o1000) !== 0 && (mode & WRITABLE_BY_ALL) !== 0;
  const own = { uid: process.geteuid?.() ?? uid, gid: process.getegid?.() ?? gid, mode: 0o755 };
  const wanted = choose(isCommon ? own : { uid, gid, mode });
  try {
    mkdirSync(path, wanted.mode & 0o777);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return;
    throw error;
  }
  if (process.platform === "win32") return;
  // By descriptor, so that root cannot be led through a link that was put there meanwhile.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW);
  try {
    takePermissions(descriptor, wanted);
  } finally {
    closeSync(descriptor);
  }
}

function succeeds(call: () => void): boolean {
  try {
    call();
    return true;
  } catch {
    return false;
  }
}
