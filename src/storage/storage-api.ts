import { MortiseError, messageOf } from "../errors/errors.js";
import type { BundleStorage, StoragePart } from "../registry/bundle-storage.js";
import type { StorageRequest } from "./access.js";

type Ask = (request: StorageRequest) => Promise<unknown>;

/** `bundle.storage`, where the bundle's code runs. Whoever answers checks the keys and the sizes. */
export function storageOver(ask: Ask): BundleStorage {
  return Object.freeze({
    ...partOver(ask, ""),
    scope(name: string | undefined): StoragePart {
      if (name === undefined || (typeof name === "string" && name !== "")) return partOver(ask, name ?? "");
      throw new MortiseError("INVALID_ARGUMENT", "The name of a scope is text, and is not empty.");
    },
    scopes: async () => [...((await ask(["scopes"])) as string[])],
  });
}

function partOver(ask: Ask, scope: string): StoragePart {
  const parse = <T>(text: unknown): T => (text === undefined ? (text as T) : JSON.parse(text as string));
  return Object.freeze({
    get: async <T>(key: string) => parse<T>(await ask(["get", scope, key])),
    set: async (key: string, value: unknown) => void (await ask(["set", scope, key, textOf(value, key)])),
    delete: async (key: string) => (await ask(["delete", scope, key])) as boolean,
    list: async (prefix = "") => [...((await ask(["list", scope, prefix])) as string[])],
    async update<T>(key: string, change: (value: T | undefined) => T | PromiseLike<T>): Promise<T> {
      if (typeof change !== "function")
        throw new MortiseError("INVALID_ARGUMENT", "storage.update needs a function that gives the new value.");
      return parse(await ask(["update", scope, key, async (text) => textOf(await change(parse(text)), key)]));
    },
  });
}

/** Refuses what would come back as something else. */
function textOf(value: unknown, key: string): string {
  function check(this: Record<string, unknown>, name: string): unknown {
    const given = this[name];
    const kind = foreignKind(given, Array.isArray(this));
    if (kind) throw new Error(`${name ? `"${name}"` : "it"} is ${kind}`);
    return given;
  }
  try {
    if (value === undefined) throw new Error("it is undefined. To remove a key, call delete");
    return JSON.stringify(value, check);
  } catch (cause) {
    const reason = `The value for "${String(key)}" cannot be stored as JSON: ${messageOf(cause).split("\n")[0]}.`;
    throw new MortiseError("INVALID_ARGUMENT", reason, { cause });
  }
}

function foreignKind(value: unknown, isItem: boolean): string | undefined {
  if (value === undefined) return isItem ? "undefined" : undefined;
  if (typeof value === "number") return Number.isFinite(value) ? undefined : String(value);
  if (value === null || typeof value === "string" || typeof value === "boolean" || Array.isArray(value))
    return undefined;
  if (typeof value !== "object") return `a ${typeof value}`;
  const prototype = Object.getPrototypeOf(value);
  return prototype && Object.getPrototypeOf(prototype)
    ? `a ${prototype.constructor?.name || "class instance"}`
    : undefined;
}
