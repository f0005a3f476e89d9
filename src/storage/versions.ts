import { nameRelease, type Release } from "../bundle/release.js";
import { MortiseError } from "../errors/errors.js";
import type { MigrationName } from "./access.js";
import type { DataRecord } from "./data.js";

const MOST_VERSIONS = 20;

/** The ids of the migrations that a version has. Undefined if it has `<migrations>`, and has not run yet. */
export function migrationsOf({ hash, manifest }: Release, record: DataRecord): readonly string[] | undefined {
  return manifest.migrations ? record.versions.find((one) => one.hash === hash)?.migrations : [];
}

/** Why a version with those migrations cannot use the data. */
export function mismatchOf(release: Release, own: readonly string[], record: DataRecord): MortiseError | undefined {
  const lacked = record.migrations.find(({ id, compatible }) => !compatible && !own.includes(id));
  if (!lacked) return undefined;
  const reason = `${nameRelease(release)} lacks the migration "${lacked.id}", which has changed its stored data. Run a version that has it, or uninstall the bundle with --purge to start afresh.`;
  return new MortiseError("DATA_MIGRATED", reason, { file: release.file });
}

export function demandAccess(release: Release, record: DataRecord): void {
  const own = migrationsOf(release, record);
  const refusal = own
    ? mismatchOf(release, own, record)
    : new MortiseError("MIGRATION_FAILED", `${nameRelease(release)} has no storage until its migrations have run.`);
  if (refusal) throw refusal;
}

export function pendingOf(own: readonly MigrationName[], record: DataRecord): MigrationName[] {
  return own.filter(({ id }) => !record.migrations.some((applied) => applied.id === id));
}

/** The record once all of a version's migrations have run. */
export function withVersion(record: DataRecord, { hash }: Release, own: readonly MigrationName[]): DataRecord {
  const others = record.versions.filter((one) => one.hash !== hash);
  return {
    ...record,
    migrations: [...record.migrations, ...pendingOf(own, record)],
    versions: [{ hash, migrations: own.map(({ id }) => id) }, ...others].slice(0, MOST_VERSIONS),
  };
}
