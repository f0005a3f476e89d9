import type { ResultOf } from "../operations.js";
import type { ExtensionRow } from "./state.js";

// A form has a text for each value, with a line for each item of a list. An object's properties go by "object/property".

export type Field = NonNullable<ResultOf<"getExtension">["form"]>[number];
export type Texts = ReadonlyMap<string, string>;
/** Text, or the variable that has a secret. */
export type Edits = ReadonlyMap<string, string | { readonly $env: string }>;

type Tree = Record<string, unknown>;

export const isMask = (text: unknown): boolean => typeof text === "string" && /^\[secret \w+\]$/.test(text);

function treeOf(text: unknown): Tree {
  try {
    return { ...(typeof text === "string" ? JSON.parse(text) : text) };
  } catch {
    return {};
  }
}

/** `values` are overrides, or the manifest's. */
export function textsOf(values: Tree, fields: readonly Field[], lead = ""): Texts {
  return new Map(
    Object.entries(values).flatMap(([name, value]): (readonly [string, string])[] => {
      const inner = fields.find((field) => field.name === name)?.fields;
      if (inner && !isMask(value)) return [...textsOf(treeOf(value), inner, `${lead}${name}/`)];
      const lines = [value].flat().map((item) => (typeof item === "object" ? JSON.stringify(item) : String(item)));
      return [[lead + name, lines.join("\n")]];
    }),
  );
}

export function declaredBy({ parameters }: ExtensionRow): Tree {
  const valuesOf = (name: string): string[] => parameters.flatMap((one) => (one.name === name ? one.value : []));
  return Object.fromEntries(
    parameters.map(({ name, value }) => [name, valuesOf(name).length > 1 ? valuesOf(name) : value]),
  );
}

/** What `merge` takes. A value that is back at what it would be anyway is removed, where that gives the same. */
export function patchOf(edits: Edits, fields: readonly Field[], fallback: Texts, lead = ""): Tree {
  const entries = fields.flatMap((field) => {
    const key = lead + field.name;
    const inner = field.fields && patchOf(edits, field.fields, fallback, `${key}/`);
    const edit = edits.get(key);
    if (inner) return Object.keys(inner).length > 0 ? [[field.name, inner]] : [];
    if (edit === undefined || typeof edit === "object") return edit ? [[field.name, edit]] : [];
    const isGone = lead || field.format ? edit === "" : edit === (fallback.get(key) ?? "");
    const items = field.list ? edit.split("\n").filter(Boolean) : [edit];
    const values = lead ? items.map((item) => typed(item, field)) : items;
    return [[field.name, isGone ? null : field.list ? values : values[0]]];
  });
  return Object.fromEntries(entries);
}

/** The host converts text only at the top. What is not of its type stays text, for the host to refuse. */
function typed(text: string, { type, isObject }: Field): unknown {
  try {
    return isObject || type === "number" || type === "boolean" ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}
