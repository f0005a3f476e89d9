import { z } from "zod";
import { MortiseError } from "../errors/errors.js";

export const DATA_FORMAT = 1;

export const recordSchema = z.object({
  /** Of all entries, as `limits.storageBytes` counts them. */
  size: z.number(),
  /** Those that have been applied, in order. */
  migrations: z.array(z.object({ id: z.string(), compatible: z.boolean() })),
  /** The migrations that each of the latest versions has, so that this can be told without running their code. */
  versions: z.array(z.object({ hash: z.string(), migrations: z.array(z.string()) })),
});

export type DataRecord = z.infer<typeof recordSchema>;

export const BLANK_RECORD: DataRecord = { size: 0, migrations: [], versions: [] };

/** A null text removes the key. */
export type Write = readonly [scope: string, key: string, text: string | null];

export interface Change {
  readonly record: DataRecord;
  /** Whether all else is removed. */
  readonly isWhole: boolean;
  readonly writes: readonly Write[];
  /** Whether what it replaces must not be left in an older file. */
  readonly leavesNoTrace?: boolean;
}

export interface Entries {
  get(scope: string, key: string): Promise<string | undefined>;
  /** This and `scopes` are in no order. */
  keys(scope: string, prefix: string): Promise<string[]>;
  scopes(): Promise<string[]>;
}

/** It is kept alive until it is released. A holder that has died or stalled loses it. */
export interface DataLock {
  /** Whole and durable, or not at all. False if the lock has been lost. Only one change can be made with a lock. */
  commit(change: Change): Promise<boolean>;
  /** Never rejects. */
  release(): Promise<void>;
}

/** One bundle's data, which any number of processes may use. Reads see what is committed, and never wait. */
export interface BundleData extends Entries {
  /** Undefined if nothing has ever been written. */
  record(): Promise<DataRecord | undefined>;
  entries(scope: string): Promise<Map<string, string>>;
  lock(patience: number): Promise<DataLock>;
}

/** A store that keeps bundles' data somewhere else than in its folder. */
export interface DataStore {
  openData(bundleId: string): Promise<BundleData>;
}

export function tooNew(format: number, file: string): MortiseError {
  const reason = `This storage has format ${format}, and needs a newer Mortise: this one reads format ${DATA_FORMAT}.`;
  return new MortiseError("STATE_TOO_NEW", reason, { file });
}

export function damaged(what: string, file: string): MortiseError {
  const reason = `This storage is damaged: ${what}. It is left as it is. Restore it, or move it away to start afresh.`;
  return new MortiseError("STATE_DAMAGED", reason, { file });
}
