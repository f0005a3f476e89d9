import { isDeepStrictEqual } from "node:util";
// A document is an object whose parts are maps or plain values. Edits replace entries, and never change them in place.

export function copyOf<T extends object>(document: T): T {
  const parts = Object.entries(document).map(([key, part]) => [key, part instanceof Map ? new Map(part) : part]);
  return Object.fromEntries(parts);
}

/** The parts of `after`, and the entries of its maps, that `before` does not have. */
export function newsIn<T extends object>(before: T, after: T): Partial<T> {
  const parts = Object.entries(after).flatMap(([key, part]) => {
    const old: unknown = Reflect.get(before, key);
    if (!(part instanceof Map && old instanceof Map)) return part === old ? [] : [[key, part]];
    const entries = new Map<unknown, unknown>();
    for (const [id, value] of part) if (old.get(id) !== value || value === undefined) entries.set(id, value);
    return [[key, entries]];
  });
  return Object.fromEntries(parts);
}

/** An edit that puts back the entries in which two documents differ, unless someone has changed them again. */
export function undoOf<T extends object>(before: T, after: T): (draft: T) => void {
  return (draft) => {
    for (const [key, part] of Object.entries(draft)) {
      if (!(part instanceof Map)) continue;
      const [old, edited] = [Reflect.get(before, key), Reflect.get(after, key)] as [typeof part, typeof part];
      for (const id of new Set([...old.keys(), ...edited.keys()])) {
        if (!isDeepStrictEqual(part.get(id), edited.get(id))) continue;
        if (old.has(id)) part.set(id, old.get(id));
        else part.delete(id);
      }
    }
  };
}

export function toJson(document: object, indent?: number): string {
  return JSON.stringify(
    document,
    (_key, item: unknown) => (item instanceof Map ? Object.fromEntries(item) : item),
    indent,
  );
}
