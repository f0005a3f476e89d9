import { MortiseError } from "../../errors/errors.js";
import { type StoredValues, withoutSecrets } from "../plugin/stored-values.js";
import { type Database, rowId } from "./database.js";
import type { Connection } from "./tables.js";

export interface ConfigurationRecord {
  readonly id: string;
  readonly pluginId: string;
  readonly name: string;
  readonly version: number;
  readonly content: StoredValues;
  /** Who made this version, and when. */
  readonly owner: string;
  readonly created: string;
}

type Draft = Pick<ConfigurationRecord, "pluginId" | "name" | "content" | "owner">;

/** Named configurations. A change adds a version, and the earlier ones stay. */
export class ConfigurationRecords {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /** The latest version of each, unless `version` is given. */
  async find(where: { id?: string; pluginId?: string; version?: number }): Promise<ConfigurationRecord[]> {
    const rows = await this.#database.run((connection) => {
      let query = connection
        .selectFrom("configurations as c")
        .innerJoin("configuration_versions as v", "v.configuration_id", "c.id")
        .select(["c.id", "c.plugin_id", "c.name", "v.version", "v.content", "v.owner", "v.created"])
        .where((eb) => eb("v.version", "=", where.version ?? eb.ref("c.version")))
        .orderBy("c.id");
      if (where.id !== undefined) query = query.where("c.id", "=", rowId(where.id));
      if (where.pluginId !== undefined) query = query.where("c.plugin_id", "=", where.pluginId);
      return query.execute();
    });
    return rows.map(({ id, plugin_id: pluginId, content, created, ...rest }) => ({
      id: String(id),
      pluginId,
      ...rest,
      content: JSON.parse(content),
      created: new Date(created).toISOString(),
    }));
  }

  /** Resolves to its id. */
  add(draft: Draft): Promise<string> {
    return this.#database.transaction(async (connection) => {
      const row = await connection
        .insertInto("configurations")
        .values({ plugin_id: draft.pluginId, name: draft.name, version: 1 })
        .onConflict((conflict) => conflict.doNothing())
        .returning("id")
        .executeTakeFirst();
      if (!row) throw nameTaken(draft);
      await addVersion(connection, row.id, 1, draft);
      return String(row.id);
    });
  }

  /** Rejects unless `basedOn` is still the latest version. */
  change(id: string, basedOn: number, draft: Draft): Promise<void> {
    return this.#database.transaction(async (connection) => {
      const own = connection.updateTable("configurations").where("id", "=", rowId(id));
      const moved = own.set({ version: basedOn + 1 }).where("version", "=", basedOn);
      if (!(await moved.returning("id").executeTakeFirst()))
        throw new MortiseError("CONFLICT", `The configuration has changed since version ${basedOn}. Read it again.`);
      const namesake = await connection
        .selectFrom("configurations")
        .select("id")
        .where((eb) => eb.and({ plugin_id: draft.pluginId, name: draft.name }).and("id", "!=", rowId(id)))
        .executeTakeFirst();
      if (namesake) throw nameTaken(draft);
      await own.set({ name: draft.name }).execute();
      await dropSecrets(connection, rowId(id), basedOn);
      await addVersion(connection, rowId(id), basedOn + 1, draft);
    });
  }

  remove(id: string): Promise<void> {
    return this.#database.transaction(async (connection) => {
      await connection.deleteFrom("configurations").where("id", "=", rowId(id)).execute();
      await connection.deleteFrom("configuration_versions").where("configuration_id", "=", rowId(id)).execute();
    });
  }
}

async function addVersion(
  connection: Connection,
  id: number,
  version: number,
  { content, owner }: Draft,
): Promise<void> {
  await connection
    .insertInto("configuration_versions")
    .values({ configuration_id: id, version, content: JSON.stringify(content), owner, created: Date.now() })
    .execute();
}

/** A secret is stored once, with the latest version. */
async function dropSecrets(connection: Connection, id: number, version: number): Promise<void> {
  const key = { configuration_id: id, version };
  const rows = await connection
    .selectFrom("configuration_versions")
    .select("content")
    .where((eb) => eb.and(key))
    .execute();
  for (const row of rows) {
    const content = JSON.stringify(withoutSecrets(JSON.parse(row.content)));
    await connection
      .updateTable("configuration_versions")
      .set({ content })
      .where((eb) => eb.and(key))
      .execute();
  }
}

function nameTaken({ pluginId, name }: Draft): MortiseError {
  return new MortiseError("DUPLICATE_ID", `"${pluginId}" already has a configuration "${name}". Choose another name.`);
}
