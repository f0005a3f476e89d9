import { type ColumnDefinitionBuilder, sql } from "kysely";
import { MortiseError } from "../../errors/errors.js";
import type { Connection, Dialect } from "./tables.js";

type Migration = (connection: Connection, dialect: Dialect) => Promise<void>;

const required = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.notNull();
const primary = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.primaryKey();

/** Each takes a database from the format that is its index to the next. Add to the end; never change one. */
const MIGRATIONS: readonly Migration[] = [
  async ({ schema }, dialect) => {
    const serial = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
      dialect === "sqlite" ? column.primaryKey().autoIncrement() : column.primaryKey().generatedByDefaultAsIdentity();
    const statements = [
      schema
        .createTable("jobs")
        .addColumn("id", "integer", serial)
        .addColumn("key", "text")
        .addColumn("plugin_id", "text", required)
        .addColumn("owner", "text", required)
        .addColumn("lane", "text", required)
        .addColumn("priority", "integer", required)
        .addColumn("specification", "text", required)
        .addColumn("status", "text", required)
        .addColumn("delivery", "integer", required)
        .addColumn("attempts", "integer", required)
        .addColumn("runner", "text")
        .addColumn("agent", "text")
        .addColumn("heartbeat", "double precision")
        .addColumn("percent", "double precision", required)
        .addColumn("message", "text")
        .addColumn("outcome", "text")
        .addColumn("log", "text", required)
        .addColumn("created", "double precision", required)
        .addColumn("started", "double precision")
        .addColumn("ended", "double precision")
        .addUniqueConstraint("jobs_key", ["owner", "key"]),
      schema.createIndex("jobs_by_status").on("jobs").columns(["status", "lane", "priority", "id"]),
      schema
        .createTable("configurations")
        .addColumn("id", "integer", serial)
        .addColumn("plugin_id", "text", required)
        .addColumn("name", "text", required)
        .addColumn("version", "integer", required)
        .addUniqueConstraint("configurations_name", ["plugin_id", "name"]),
      schema
        .createTable("configuration_versions")
        .addColumn("configuration_id", "integer", required)
        .addColumn("version", "integer", required)
        .addColumn("content", "text", required)
        .addColumn("owner", "text", required)
        .addColumn("created", "double precision", required)
        .addPrimaryKeyConstraint("configuration_versions_key", ["configuration_id", "version"]),
      schema.createTable("copies").addColumn("hash", "text", primary).addColumn("used", "double precision", required),
      schema
        .createTable("copy_parts")
        .addColumn("hash", "text", required)
        .addColumn("part", "integer", required)
        .addColumn("bytes", dialect === "sqlite" ? "blob" : "bytea", required)
        .addPrimaryKeyConstraint("copy_parts_key", ["hash", "part"]),
      schema.createTable("documents").addColumn("name", "text", primary).addColumn("text", "text", required),
    ];
    for (const statement of statements) await statement.execute();
  },
];

/** Whole or not at all, and by one process at a time. Kysely's own migrator promises neither on SQLite. */
export async function migrate(database: Connection, dialect: Dialect, name: string): Promise<void> {
  const createFormat = (connection: Connection): Promise<void> =>
    connection.schema.createTable("format").ifNotExists().addColumn("version", "integer", required).execute();
  if (dialect === "sqlite") await createFormat(database);
  await database.transaction().execute(async (connection) => {
    if (dialect === "postgres") {
      await sql`select pg_advisory_xact_lock(hashtext('mortise format'))`.execute(connection);
      const { rows } = await sql`select 1 where to_regclass('mortise.format') is not null`.execute(connection);
      if (rows.length === 0) await connection.schema.createSchema("mortise").ifNotExists().execute();
      if (rows.length === 0) await createFormat(connection);
    }
    const { version = 0 } = (await connection.deleteFrom("format").returning("version").executeTakeFirst()) ?? {};
    if (version > MIGRATIONS.length) {
      throw new MortiseError(
        "STATE_TOO_NEW",
        `The database has format ${version}, and needs a newer Mortise: this one reads format ${MIGRATIONS.length}.`,
        { file: name },
      );
    }
    for (const migration of MIGRATIONS.slice(version)) await migration(connection, dialect);
    await connection.insertInto("format").values({ version: MIGRATIONS.length }).execute();
  });
}
