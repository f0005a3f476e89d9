import { MortiseError, messageOf } from "../../errors/errors.js";
import { MASK, Redactor, revealed } from "../../errors/redact.js";
import type { Keyring, Sealed } from "../../store/keyring.js";
import type { Values } from "./plugin.js";
import type { ResolveFile } from "./read-answers.js";

type Kind = "file" | "path" | "date" | "secret";

/** Values as JSON. A file is kept by the name its owner gave, so that the machine which runs the job can find it. */
export interface StoredValues {
  readonly values: Values;
  /** For each value that is not what its JSON says: its kind, or one for each item of a list. */
  readonly kinds: Readonly<Record<string, readonly (Kind | null)[]>>;
  /** A secret's value is the mask. Only a configuration's latest version, and a job that has not ended, has it here. */
  readonly secrets?: Readonly<Record<string, Sealed>>;
}

export const NO_VALUES: StoredValues = { values: {}, kinds: {} };

const MOST_JSON_BYTES = 2 ** 20;

/** Turns values into their stored form and back, remembering which paths stand for which of an owner's files. */
export class ValueCodec {
  readonly #resolve: ResolveFile;
  readonly #resolved = new Map<unknown, readonly [Kind, string]>();

  /** Knows each secret that has passed through. */
  readonly hidden = new Redactor();
  readonly #keyring: Keyring;
  readonly #secrets = new Set<unknown>();
  readonly #secretNames = new Set<string>();

  constructor(resolve: ResolveFile, keyring: Keyring) {
    this.#resolve = resolve;
    this.#keyring = keyring;
  }

  /** It is stored as a secret under that name, and under any other that a plug-in gives it. */
  noteSecret(name: string, value: unknown): void {
    this.#secretNames.add(name);
    this.hidden.add(value);
    if (value) this.#secrets.add(value);
  }

  /** Its secrets are hidden in whatever is logged meanwhile, and in what `work` throws. */
  async discreetly<T>(work: () => Promise<T>): Promise<T> {
    const stopHiding = revealed.include(this.hidden);
    try {
      return await work();
    } catch (error) {
      throw this.hidden.value(error);
    } finally {
      stopHiding();
    }
  }

  readonly resolveFile: ResolveFile = async (kind, name) => {
    const path = await this.#resolve(kind, name);
    if (this.#resolved.get(path)?.[0] !== "file") this.#resolved.set(path, [kind, name]);
    return path;
  };

  store(given: Values): StoredValues {
    const values: [string, unknown][] = [];
    const kinds: [string, (Kind | null)[]][] = [];
    for (const [name, value] of Object.entries(given)) {
      const items = (Array.isArray(value) ? value : [value]).map(
        (item) => this.#resolved.get(item) ?? ([item instanceof Date ? "date" : null, item] as const),
      );
      values.push([name, Array.isArray(value) ? items.map(([, item]) => item) : items[0]?.[1]]);
      if (items.some(([kind]) => kind)) kinds.push([name, items.map(([kind]) => kind)]);
    }
    const all = {
      values: asJson(Object.fromEntries(values), "The parameters") as Values,
      kinds: Object.fromEntries(kinds),
    };
    const isSecret = (name: string, text = JSON.stringify(all.values[name])): boolean =>
      this.#secretNames.has(name) || this.#secrets.has(all.values[name]) || this.hidden.text(text) !== text;
    return withSecrets(
      all,
      Object.keys(all.values).filter((name) => isSecret(name)),
      this.#keyring,
    );
  }

  async restore({ values, kinds, secrets }: StoredValues): Promise<Values> {
    const restored = structuredClone(values);
    for (const [name, itemKinds] of Object.entries(kinds)) {
      if (itemKinds[0] === "secret") {
        const sealed = secrets?.[name];
        if (!sealed)
          throw new MortiseError("SECRET_UNAVAILABLE", `The secret "${name}" is not stored any more. Set it again.`);
        restored[name] = this.#keyring.open(sealed, `The secret "${name}"`);
        this.noteSecret(name, restored[name]);
        continue;
      }
      const items: unknown[] = [];
      for (const [index, item] of [restored[name]].flat().entries()) {
        const kind = itemKinds[index];
        if (kind === "date") items.push(new Date(item as string));
        else items.push(kind ? await this.resolveFile(kind as "file" | "path", item as string) : item);
      }
      restored[name] = Array.isArray(restored[name]) ? items : items[0];
    }
    return restored;
  }
}

/** Puts the mask in the place of those of `names` that are in clear. */
export function withSecrets(stored: StoredValues, names: readonly string[], keyring: Keyring): StoredValues {
  const { values, kinds, secrets } = stored;
  const clear = names.filter((name) => Object.hasOwn(values, name) && !Object.hasOwn(kinds, name));
  const each = <T>(make: (name: string) => T): Record<string, T> =>
    Object.fromEntries(clear.map((name) => [name, make(name)]));
  if (clear.length === 0) return stored;
  return {
    values: { ...values, ...each(() => MASK) },
    kinds: { ...kinds, ...each(() => ["secret" as const]) },
    secrets: { ...secrets, ...each((name) => keyring.seal(values[name])) },
  };
}

/** It still says which values were secret. */
export function withoutSecrets(stored: StoredValues): StoredValues {
  return stored.secrets ? { values: stored.values, kinds: stored.kinds } : stored;
}

/** `value` as it will be once it has been stored. */
export function asJson(value: unknown, what: string): unknown {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw new MortiseError("INVALID_ARGUMENT", `${what} cannot be stored as JSON: ${messageOf(cause)}.`, { cause });
  }
  if (text === undefined) return undefined;
  if (Buffer.byteLength(text) <= MOST_JSON_BYTES) return JSON.parse(text);
  throw new MortiseError("LIMIT_EXCEEDED", `${what} would take more than 1 MB as JSON. Put large data in a file.`);
}
