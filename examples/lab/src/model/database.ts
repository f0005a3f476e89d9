import { type Dialect, Kysely, Migrator, PostgresDialect, type SqliteDatabase, SqliteDialect } from "kysely";
import { migrations } from "./migrations.js";
import type { Db, Tables } from "./tables.js";

/** PostgreSQL if there is a URL, else the SQLite file. It connects at its first use. */
export function openDatabase(file: string, url: string | undefined): Db {
  return new Kysely<Tables>({ dialect: url ? postgres(url) : sqlite(file) });
}

export async function migrate(db: Db, url: string | undefined): Promise<void> {
  const provider = { getMigrations: async () => migrations(Boolean(url)) };
  const { error } = await new Migrator({
    db,
    provider,
    migrationTableSchema: url ? "lab" : undefined,
  }).migrateToLatest();
  if (error) throw error;
}

function sqlite(file: string): Dialect {
  return new SqliteDialect({
    async database(): Promise<SqliteDatabase> {
      const database = new (await import("libsql")).default(file);
      database.exec("pragma busy_timeout = 10000; pragma journal_mode = wal; pragma foreign_keys = on");
      return database as unknown as SqliteDatabase;
    },
  });
}

function postgres(connectionString: string): Dialect {
  return new PostgresDialect({
    async pool() {
      const { Pool } = await import("pg");
      const onConnect = (client: { query(text: string): unknown }): unknown => client.query("set search_path = lab");
      // A broken connection also fails its query.
      return new Pool({ connectionString, onConnect, allowExitOnIdle: true, connectionTimeoutMillis: 10_000 })
        .on("error", () => {})
        .on("connect", (client) => client.on("error", () => {}));
    },
  });
}
