import type { Keyring } from "../store/keyring.js";
import type { Database } from "./database/database.js";
import { type SecretNames, SecretRecords } from "./database/secret-records.js";
import { secretNamesOf } from "./plugin/parameter.js";
import type { PluginClass } from "./plugin/plugin-class.js";
import { parametersOfSchema } from "./plugin/zod-parameters.js";

/** Moves what a plug-in's jobs and configurations have in clear, once its class or a form has said that it is secret. */
export class StoredSecrets {
  readonly #database: () => Promise<Database>;
  readonly #keyring: Keyring;
  /** What has been seen to, for each loaded version of a bundle. */
  readonly #done = new WeakMap<object, Set<string>>();

  constructor(database: () => Promise<Database>, keyring: Keyring) {
    this.#database = database;
    this.#keyring = keyring;
  }

  /** Both say whether anything was moved. */
  ofClass(type: PluginClass): Promise<boolean> {
    const namesIn = (schema: PluginClass["parameters"]): string[] =>
      schema ? secretNamesOf(parametersOfSchema(schema)) : [];
    return this.#once(type, "class", () => ({
      job: namesIn(type.parameters),
      configuration: namesIn(type.configurationParameters),
    }));
  }

  ofForms(type: PluginClass, purpose: keyof SecretNames, names: readonly string[]): Promise<boolean> {
    return this.#once(type, JSON.stringify([purpose, names]), () => ({ job: [], configuration: [], [purpose]: names }));
  }

  async #once({ id, bundle }: PluginClass, subject: string, find: () => SecretNames): Promise<boolean> {
    const done = this.#done.get(bundle) ?? new Set();
    if (done.has(`${id} ${subject}`)) return false;
    const names = find();
    const hasAny = names.job.length + names.configuration.length > 0;
    const hasMoved = hasAny && (await new SecretRecords(await this.#database(), this.#keyring).hide(id, names));
    this.#done.set(bundle, done.add(`${id} ${subject}`));
    return hasMoved;
  }
}
