import { randomUUID } from "node:crypto";
import { readlinkSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { basename } from "node:path";
import { sha256 } from "./sha256.js";

/** Process ids only mean something within one machine, and one container on it. */
const MACHINE = sha256(`${hostname()} ${pidNamespace()}`).slice(0, 12);

/** A unique file name that also says which process it belongs to. */
export function ownerToken(): string {
  return `${MACHINE}-${process.pid}-${randomUUID().slice(-12)}`;
}

/** Whether a path named by `ownerToken` belongs to a dead process, or has not been touched for `maxAge` ms. */
export function isAbandoned(path: string, maxAge: number): boolean {
  if (hasDied(basename(path))) return true;
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats !== undefined && Math.abs(Date.now() - stats.mtimeMs) > maxAge;
}

/** Whether the process that made a token is known to be dead. */
export function hasDied(token: string): boolean {
  const [machine, pid] = token.split("-");
  return machine === MACHINE && !isAlive(Number(pid));
}

/** Whether a token is of another process of this machine, so that `hasDied` can be believed when it says no. */
export function isOfNeighbour(token: string): boolean {
  const [machine, pid] = token.split("-");
  return machine === MACHINE && Number(pid) !== process.pid;
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

function pidNamespace(): string {
  try {
    return readlinkSync("/proc/self/ns/pid");
  } catch {
    return "";
  }
}
