import { MortiseError } from "../errors/errors.js";
import { databaseFailure } from "../jobs/database/failure.js";
import { TAKE_MIGRATION_TURN } from "../jobs/database/migrate.js";
import { DATA_FORMAT, tooNew } from "../storage/data.js";
import type { PostgresConnection } from "./connection.js";

const TABLES = `
  create table if not exists mortise.storage_format as select ${DATA_FORMAT} as version;
  create table if not exists mortise.storage_bundles (
    id text primary key, record text, holder text, held_until timestamptz);
  create table if not exists mortise.storage (
    bundle text, scope text collate "C", key text collate "C", value text not null, primary key (bundle, scope, key))`;

/**
 * Makes the tables of bundles' storage. They have a format of their own, so that a replica of a release that has no
 * storage can go on using the database.
 */
export async function prepareDataTables(connection: PostgresConnection): Promise<void> {
  const { database, pool } = connection;
  // This makes the schema.
  await database.run(async () => {});
  await explained(connection, async () => {
    const { rows } = await pool.query("select to_regclass('mortise.storage_format') as found");
    if (!rows[0].found) await pool.transaction(TAKE_MIGRATION_TURN, (lease) => lease.query(TABLES));
    const { version } = (await pool.query("select version from mortise.storage_format")).rows[0];
    if (version > DATA_FORMAT) throw tooNew(version, database.name);
  });
}

/** Unlike `Database.guard`, it does not count a failure against jobs, which may have the grants that storage lacks. */
export function explained<T>({ database }: PostgresConnection, work: () => Promise<T>): Promise<T> {
  return work().catch((cause: unknown) => {
    throw cause instanceof MortiseError ? cause : databaseFailure(cause, database.name);
  });
}
