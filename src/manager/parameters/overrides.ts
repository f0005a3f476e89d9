import type { ParameterOverrides, ParameterValue } from "../../store/settings.js";

// An override that is an object is stored as its JSON, as a manifest would give it. A secret is stored as a reference.

export type Path = readonly string[];
export type Tree = Readonly<Record<string, unknown>>;

export function referenceTo(id: string): string {
  return `[secret ${id}]`;
}

export function idOfReference(value: unknown): string | undefined {
  return typeof value === "string" ? /^\[secret ([\da-f]{16})\]$/.exec(value)?.[1] : undefined;
}

export function isTree(value: unknown): value is Tree {
  return Object.prototype.toString.call(value) === "[object Object]";
}

/** The object that a value is, or is the JSON of. */
export function treeOf(value: unknown): Tree | undefined {
  if (typeof value !== "string") return isTree(value) ? value : undefined;
  try {
    return /^\s*\{/.test(value) ? JSON.parse(value) : undefined;
  } catch {
    return undefined;
  }
}

export function own(tree: Tree | undefined, name: string): unknown {
  return tree && Object.hasOwn(tree, name) ? tree[name] : undefined;
}

export function valueAt(overrides: Tree | undefined, path: Path): unknown {
  return path.reduce<unknown>((value, name) => own(treeOf(value), name), overrides);
}

export function asOverrides(tree: Tree): ParameterOverrides {
  const flat = (value: unknown): ParameterValue =>
    typeof value === "object" ? JSON.stringify(value) : (value as ParameterValue);
  return Object.fromEntries(
    Object.entries(tree).map(([name, value]) => [name, Array.isArray(value) ? value.map(flat) : flat(value)]),
  );
}

/** Offers each value, and then the properties of one that `replace` gives back. What is not changed stays the same text. */
export function mapValues(tree: Tree, replace: (value: unknown, path: Path) => unknown, within: Path = []): Tree {
  const entries = Object.entries(tree).map(([name, value]) => {
    const path = [...within, name];
    const replaced = replace(value, path);
    const inner = replaced === value && (within.length === 0 || isTree(value)) ? treeOf(value) : undefined;
    const mapped = inner && mapValues(inner, replace, path);
    return [name, mapped === inner ? replaced : mapped] as const;
  });
  if (entries.every(([name, value]) => value === tree[name])) return tree;
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** The path of each secret, by its id. */
export function referencesIn(overrides: Tree | undefined): Map<string, Path> {
  const found = new Map<string, Path>();
  mapValues(overrides ?? {}, (value, path) => {
    const id = idOfReference(value);
    if (id) found.set(id, path);
    return value;
  });
  return found;
}

/** As JSON Merge Patch does. An object that `base` lacks is merged into what `fallback` has. */
export function merged(base: Tree, patch: Tree, fallback?: Tree): Tree {
  const result = new Map(Object.entries(base));
  for (const [name, value] of Object.entries(patch)) {
    const before = treeOf(own(base, name) ?? own(fallback, name));
    if (value === null) result.delete(name);
    else result.set(name, isTree(value) ? merged(before ?? {}, value) : value);
  }
  return Object.fromEntries(result);
}
