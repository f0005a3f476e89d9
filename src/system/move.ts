import { randomUUID } from "node:crypto";
import { closeSync, cpSync, fsyncSync, lstatSync, openSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { takePermissions } from "./permissions.js";

/** Windows refuses a rename while a virus scanner, an indexer or a reader has the file open. That passes. */
const PASSING = ["EPERM", "EBUSY", ...(process.platform === "win32" ? ["EACCES"] : [])];

/** In milliseconds: about two seconds in all. */
const PAUSES = [5, 10, 20, 40, 80, 160, 320, 640, 640];

/** Renames a file or folder, also where Windows has it busy or the two are on different devices. `to` is never partial. */
export async function move(from: string, to: string): Promise<void> {
  for (const pause of attempts(from, to)) await setTimeout(pause);
}

/** The same, for a caller that cannot wait. */
export function moveNow(from: string, to: string): void {
  for (const pause of attempts(from, to)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
}

/** Yields how long to wait before the next. */
function* attempts(from: string, to: string): Generator<number, void> {
  for (let attempt = 0; ; attempt++) {
    try {
      return renameSync(from, to);
    } catch (error) {
      const { code = "" } = error as NodeJS.ErrnoException;
      // Overlayfs says so too of a folder that came with a container's image.
      if (code === "EXDEV") return copyAcross(from, to);
      const pause = PASSING.includes(code) ? PAUSES[attempt] : undefined;
      if (pause === undefined) throw error;
      yield pause;
    }
  }
}

function copyAcross(from: string, to: string): void {
  const draft = join(dirname(to), `.${randomUUID()}.tmp`);
  try {
    const stats = lstatSync(from);
    cpSync(from, draft, { recursive: true, verbatimSymlinks: true, preserveTimestamps: true });
    if (stats.isFile()) {
      const descriptor = openSync(draft, "r+");
      try {
        takePermissions(descriptor, stats);
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    }
    // The lock stops a writer that has lost it by moving `from` away, which must count during the copying too.
    lstatSync(from);
    renameSync(draft, to);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    throw error;
  }
  rmSync(from, { recursive: true, force: true });
}
