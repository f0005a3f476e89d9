import type { Keyring } from "../../store/keyring.js";
import { isFinal, type JobSpecification } from "../job.js";
import { type StoredValues, withoutSecrets, withSecrets } from "../plugin/stored-values.js";
import type { Database } from "./database.js";
import type { Connection } from "./tables.js";

/** The names of a plug-in's secret parameters. */
export interface SecretNames {
  readonly job: readonly string[];
  readonly configuration: readonly string[];
}

type Edit = (stored: StoredValues, purpose: keyof SecretNames) => StoredValues;

const HAS_SECRETS = '%"secrets":%';

/** Rewrites the secrets in jobs and configurations that are stored already. */
export class SecretRecords {
  readonly #database: Database;
  readonly #keyring: Keyring;

  constructor(database: Database, keyring: Keyring) {
    this.#database = database;
    this.#keyring = keyring;
  }

  /** Those that a plug-in's records have in clear. Says whether there were any. */
  hide(pluginId: string, names: SecretNames): Promise<boolean> {
    return this.#rewrite(pluginId, (stored, purpose) => withSecrets(stored, names[purpose], this.#keyring));
  }

  /** Encrypts all with the first key. */
  renew(): Promise<boolean> {
    return this.#rewrite(undefined, (stored) => {
      const renewed = Object.entries(stored.secrets ?? {}).map(([name, sealed]) => [name, this.#keyring.renew(sealed)]);
      return stored.secrets ? { ...stored, secrets: Object.fromEntries(renewed) } : stored;
    });
  }

  /** A plug-in's records, or else all that have secrets. */
  async #rewrite(pluginId: string | undefined, edit: Edit): Promise<boolean> {
    const counts = await this.#database.run((connection) =>
      Promise.all([rewriteJobs(connection, pluginId, edit), rewriteConfigurations(connection, pluginId, edit)]),
    );
    if (counts.every((count) => count === 0)) return false;
    await this.#database.checkpoint().catch(() => {});
    return true;
  }
}

// Each row is replaced only if it is still as it was read.

async function rewriteJobs(connection: Connection, pluginId: string | undefined, edit: Edit): Promise<number> {
  const all = connection.selectFrom("jobs").select(["id", "status", "specification"]);
  const rows = await (pluginId
    ? all.where("plugin_id", "=", pluginId)
    : all.where("specification", "like", HAS_SECRETS)
  ).execute();
  let count = 0;
  for (const { id, status, specification } of rows) {
    const old: JobSpecification = JSON.parse(specification);
    const edited = {
      ...old,
      parameters: edit(old.parameters, "job"),
      configurationValues: edit(old.configurationValues, "configuration"),
    };
    const text = JSON.stringify(isFinal(status) ? ended(edited) : edited);
    if (text === specification) continue;
    await connection
      .updateTable("jobs")
      .set({ specification: text })
      .where((eb) => eb.and({ id, specification }))
      .execute();
    count++;
  }
  return count;
}

async function rewriteConfigurations(
  connection: Connection,
  pluginId: string | undefined,
  edit: Edit,
): Promise<number> {
  const all = connection
    .selectFrom("configurations as c")
    .innerJoin("configuration_versions as v", "v.configuration_id", "c.id")
    .select(["v.configuration_id", "v.version", "v.content", "c.version as latest"]);
  const rows = await (pluginId
    ? all.where("c.plugin_id", "=", pluginId)
    : all.where("v.content", "like", HAS_SECRETS)
  ).execute();
  let count = 0;
  for (const { latest, ...row } of rows) {
    const edited = edit(JSON.parse(row.content), "configuration");
    const content = JSON.stringify(row.version === latest ? edited : withoutSecrets(edited));
    if (content === row.content) continue;
    await connection
      .updateTable("configuration_versions")
      .set({ content })
      .where((eb) => eb.and(row))
      .execute();
    count++;
  }
  return count;
}

/** A job that has ended keeps no secret. */
export function ended(specification: JobSpecification): JobSpecification {
  const { parameters, configurationValues } = specification;
  return {
    ...specification,
    parameters: withoutSecrets(parameters),
    configurationValues: withoutSecrets(configurationValues),
  };
}
