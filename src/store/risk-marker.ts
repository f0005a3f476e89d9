import { closeSync, openSync, readFileSync, rmSync, statSync, writeSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { z } from "zod";
import { listNames } from "../system/durable-file.js";
import { hasDied, isAbandoned, isOfNeighbour, ownerToken } from "../system/owner.js";
import { makeFolder } from "../system/permissions.js";
import { type Crash, crashSchema } from "./crashes.js";

/** What a version's record becomes if the process dies now. */
export type Risk = Crash & { readonly id: string };

/** A marker is written at least this often. */
export const HEARTBEAT = 1000;
const SILENT_AFTER = 3 * HEARTBEAT;
const ABANDONED_AFTER = 600_000;

const markerSchema = z.object({ format: z.literal(1), risks: z.array(crashSchema.extend({ id: z.string() })) });

/**
 * A file that says which versions this process would be dying of. It is written synchronously, and never synced: it has to
 * outlive the process, not the machine. Failing to write it costs only that.
 */
export class RiskMarker {
  readonly #folder: string;
  readonly #path: string;
  #descriptor: number | undefined;
  #length = 0;

  constructor(stateDirectory: string) {
    this.#folder = join(stateDirectory, "running");
    this.#path = join(this.#folder, ownerToken());
  }

  write(risks: readonly Risk[]): void {
    try {
      if (this.#descriptor === undefined) {
        makeFolder(this.#folder);
        this.#descriptor = openSync(this.#path, "w");
      }
      // One call, so that it is never found half written.
      const text = JSON.stringify({ format: 1, risks });
      const length = Buffer.byteLength(text);
      this.#length = Math.max(this.#length, length);
      writeSync(this.#descriptor, text + " ".repeat(this.#length - length), 0);
    } catch {
      // The disk is full or read-only.
    }
  }

  /** With `keep`, what it says stands. */
  close({ keep = false } = {}): void {
    if (this.#descriptor === undefined) return;
    closeSync(this.#descriptor);
    this.#descriptor = undefined;
    try {
      if (!keep) rmSync(this.#path, { force: true });
    } catch {
      // As above.
    }
  }

  /** Hands `record` what the markers of dead processes say, and then deletes them. */
  async collect(record: (risks: Risk[]) => Promise<void>): Promise<void> {
    const paths = listNames(this.#folder)
      .map((name) => join(this.#folder, name))
      .filter((path) => path !== this.#path);
    const verdicts = await Promise.all(paths.map(isDead));
    const dead = paths.filter((_, index) => verdicts[index]);
    const risks = dead.flatMap(read);
    if (risks.length > 0) await record(risks);
    for (const path of dead) rmSync(path, { force: true });
  }
}

/** A restarted container cannot ask after the process before it, so it listens for the heartbeat. */
async function isDead(path: string): Promise<boolean> {
  if (hasDied(basename(path))) return true;
  if (isOfNeighbour(basename(path)) || read(path).length === 0) return isAbandoned(path, ABANDONED_AFTER);
  const modified = (): number | undefined => statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  const first = modified();
  for (let waited = 0; modified() === first && first !== undefined; waited += 100) {
    if (waited >= SILENT_AFTER || isAbandoned(path, SILENT_AFTER)) return true;
    await setTimeout(100);
  }
  return false;
}

function read(path: string): Risk[] {
  try {
    return markerSchema.parse(JSON.parse(readFileSync(path, "utf8"))).risks;
  } catch {
    return [];
  }
}
