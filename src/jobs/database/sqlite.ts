import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { Kysely, type SqliteDatabase, SqliteDialect } from "kysely";
import Libsql from "libsql";
import { Database } from "./database.js";
import type { Tables } from "./tables.js";

export async function openSqlite(file: string): Promise<Database> {
  const open = async (): Promise<SqliteDatabase> => {
    mkdirSync(dirname(file), { recursive: true });
    const sqlite = new Libsql(file);
    sqlite.exec("pragma busy_timeout = 5000; pragma journal_mode = wal; pragma synchronous = full");
    return sqlite as unknown as SqliteDatabase;
  };
  const database = new Database(new Kysely<Tables>({ dialect: new SqliteDialect({ database: open }) }), "sqlite", file);
  try {
    return await database.guard(async () => database);
  } catch (error) {
    await database.close().catch(() => {});
    throw error;
  }
}
