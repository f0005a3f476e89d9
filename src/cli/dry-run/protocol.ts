// The two processes exchange files, which can be written while one is exiting, and are no channel that a bundle could find.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import type { IsolationLevel, Manifest, Problem } from "../../index.js";
import { unlessAbsent } from "../../system/durable-file.js";
import type { SetupFlags } from "../host-setup.js";

export interface DryRun {
  readonly id: string;
  readonly version: string | undefined;
  readonly manifest: Manifest | undefined;
  readonly isolation: IsolationLevel;
  /** It was tried in a sandbox because the host's level for it cannot be told. */
  readonly isLevelUnknown: boolean;
  readonly problems: readonly Problem[];
  /** Those of `problems` that a host could fix by having a class, a module or a point that is not known here. */
  readonly hostDependent: readonly Problem[];
}

export type Subject = Omit<DryRun, "problems" | "hostDependent">;

export interface DryRunRequest {
  readonly path: string;
  readonly hash: string | undefined;
  readonly flags: SetupFlags;
  /** In milliseconds, for all of the bundle's code. */
  readonly timeout: number;
}

interface Messages {
  request: DryRunRequest;
  /** Its code is about to run. */
  begun: Subject;
  /** Where `process.exit` was called. */
  exit: string;
  result: DryRun;
  /** The bundle could not be tried at all. */
  refusal: readonly Problem[];
}

export function send<K extends keyof Messages>(folder: string, name: K, message: Messages[K]): void {
  writeFileSync(join(folder, `${name}.tmp`), serialize(message));
  renameSync(join(folder, `${name}.tmp`), join(folder, name));
}

export function receive<K extends keyof Messages>(folder: string, name: K): Messages[K] | undefined {
  return unlessAbsent(() => deserialize(readFileSync(join(folder, name))));
}
