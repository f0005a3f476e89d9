import { type ColumnDefinitionBuilder, sql } from "kysely";
import { MortiseError } from "../../errors/errors.js";
import type { Connection, Dialect } from "./tables.js";

type Migration = (connection: Connection, dialect: Dialect) => Promise<void>;

/**
 * Begins a migration on PostgreSQL. Whoever waits for a table's lock, as behind pg_dump, holds up all who use that
 * table, so the wait is short. The wait for another process's migration is not.
 */
export const TAKE_MIGRATION_TURN =
  "select pg_advisory_xact_lock(hashtext('mortise format')), set_config('lock_timeout', '1s', true)";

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

/** Whole or not at all, and by one process at a time. A database that is up to date is only read. */
export async function migrate(database: Connection, dialect: Dialect, name: string): Promise<void> {
  if ((await formatOf(database, dialect, name)) === MIGRATIONS.length) return;
  await database.transaction().execute(async (connection) => {
    if (dialect === "postgres") await sql.raw(TAKE_MIGRATION_TURN).execute(connection);
    const version = await formatOf(connection, dialect, name);
    if (version === MIGRATIONS.length) return;
    if (dialect === "postgres") {
      // Even with "if not exists", it takes a privilege that a role whose schema was made for it need not have.
      const { rows } = await sql`select 1 from pg_namespace where nspname = 'mortise'`.execute(connection);
      if (rows.length === 0) await connection.schema.createSchema("mortise").execute();
    }
    await connection.schema.createTable("format").ifNotExists().addColumn("version", "integer", required).execute();
    for (const migration of MIGRATIONS.slice(version)) await migration(connection, dialect);
    await connection.deleteFrom("format").execute();
    await connection.insertInto("format").values({ version: MIGRATIONS.length }).execute();
  });
}

async function formatOf(connection: Connection, dialect: Dialect, name: string): Promise<number> {
  const tables =
    dialect === "sqlite"
      ? sql`sqlite_master where name = 'format'`
      : sql`pg_tables where schemaname = 'mortise' and tablename = 'format'`;
  const found = await connection.selectNoFrom(sql<number>`(select count(*) from ${tables})`.as("count")).execute();
  if (Number(found[0]?.count) === 0) return 0;
  const { version = 0 } = (await connection.selectFrom("format").select("version").executeTakeFirst()) ?? {};
  if (version <= MIGRATIONS.length) return version;
  throw new MortiseError(
    "STATE_TOO_NEW",
    `The database has format ${version}, and needs a newer Mortise: this one reads format ${MIGRATIONS.length}.`,
    { file: name },
  );
}
