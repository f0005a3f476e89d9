import { type Dialect, Kysely, Migrator, PostgresAdapter, PostgresDialect, type PostgresPoolClient, sql } from "kysely";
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
      const { DatabaseError, Pool } = await import("pg");
      const keepAlive = { keepAlive: true, keepAliveInitialDelayMillis: 10_000 };
      // A broken connection also fails its query.
      const timeouts = { connectionTimeoutMillis: 10_000, query_timeout: 60_000 };
      const pool = new Pool({ connectionString, allowExitOnIdle: true, ...timeouts, ...keepAlive })
        .on("error", () => {})
        .on("connect", (client) => client.on("error", () => {}));
      return {
        end: () => pool.end(),
        async connect() {
          const client = await pool.connect();
          // After pg's timeout the connection still waits for its answer, so it must not be lent again.
          let isLost = false;
          const query = async (text: string, values: unknown[]) => {
            if (isLost) throw new Error("The database did not answer.");
            return client.query(text, values).catch((error: unknown) => {
              isLost = !(error instanceof DatabaseError);
              throw error;
            });
          };
          return { query, release: () => client.release(isLost) } as unknown as PostgresPoolClient;
        },
      };
    },
  });
  return Object.assign(dialect, { createAdapter: () => new TransactionLockAdapter() });
}
