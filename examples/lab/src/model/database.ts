import { type Dialect, Kysely, Migrator, PostgresAdapter, PostgresDialect, sql } from "kysely";
import { migrations } from "./migrations.js";
import { SharedSqliteDialect } from "./sqlite.js";
import type { Db, Tables } from "./tables.js";

/** PostgreSQL if there is a URL, else the SQLite file. It connects at its first use. */
export function openDatabase(file: string, url: string | undefined): Db {
  if (url) return new Kysely<Tables>({ dialect: postgres(url) }).withSchema("lab");
  return new Kysely<Tables>({ dialect: new SharedSqliteDialect(file) });
}

export async function migrate(db: Db, url: string | undefined): Promise<void> {
  const provider = { getMigrations: async () => migrations(Boolean(url)) };
  const { error } = await new Migrator({
    db,
    provider,
    migrationTableSchema: url ? "lab" : undefined,
    disableTransactions: true,
  }).migrateToLatest();
  if (error) throw error;
}

/** Kysely's own lock belongs to the session, which a pooler lends to others. This one belongs to a transaction. */
class TransactionLockAdapter extends PostgresAdapter {
  override async acquireMigrationLock(db: Db): Promise<void> {
    await sql`begin; select pg_advisory_xact_lock(hashtext('lab migration')); set local search_path = lab`.execute(db);
  }

  /** After a statement has failed, this rolls back. */
  override async releaseMigrationLock(db: Db): Promise<void> {
    await sql`commit`.execute(db);
  }
}

function postgres(connectionString: string): Dialect {
  const dialect = new PostgresDialect({
    async pool() {
      const { Pool } = await import("pg");
      const keepAlive = { keepAlive: true, keepAliveInitialDelayMillis: 10_000 };
      // A broken connection also fails its query.
      return new Pool({ connectionString, allowExitOnIdle: true, connectionTimeoutMillis: 10_000, ...keepAlive })
        .on("error", () => {})
        .on("connect", (client) => client.on("error", () => {}));
    },
  });
  return Object.assign(dialect, { createAdapter: () => new TransactionLockAdapter() });
}
