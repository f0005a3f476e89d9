import { MortiseError, messageOf } from "../../errors/errors.js";
import type { Values } from "./plugin.js";
import type { ResolveFile } from "./read-answers.js";

type Kind = "file" | "path" | "date";

/** Values as JSON. A file is kept by the name its owner gave, so that the machine which runs the job can find it. */
export interface StoredValues {
  readonly values: Values;
  /** For each value that is not what its JSON says: its kind, or one for each item of a list. */
  readonly kinds: Readonly<Record<string, readonly (Kind | null)[]>>;
}

export const NO_VALUES: StoredValues = { values: {}, kinds: {} };

const MOST_JSON_BYTES = 2 ** 20;

/** Turns values into their stored form and back, remembering which paths stand for which of an owner's files. */
export class ValueCodec {
  readonly #resolve: ResolveFile;
  readonly #resolved = new Map<unknown, readonly [Kind, string]>();

  constructor(resolve: ResolveFile) {
    this.#resolve = resolve;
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
    return { values: asJson(Object.fromEntries(values), "The parameters") as Values, kinds: Object.fromEntries(kinds) };
  }

  async restore({ values, kinds }: StoredValues): Promise<Values> {
    const restored = structuredClone(values);
    for (const [name, itemKinds] of Object.entries(kinds)) {
      const items: unknown[] = [];
      for (const [index, item] of [restored[name]].flat().entries()) {
        const kind = itemKinds[index];
        if (kind === "date") items.push(new Date(item as string));
        else items.push(kind ? await this.resolveFile(kind, item as string) : item);
      }
      restored[name] = Array.isArray(restored[name]) ? items : items[0];
    }
    return restored;
  }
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
