const MOST_DEPTH = 5;

/** What a confined bundle gets of the host's user: the data in its fields. Its methods would act with that user's rights. */
export function plainUser(user: unknown): unknown {
  return typeof user === "object" && user !== null && !Array.isArray(user) ? fieldsOf(user, 1) : dataOf(user, 0);
}

function fieldsOf(value: object, depth: number): object {
  const fields = Object.entries(value).map(([name, field]) => [name, dataOf(field, depth)]);
  return Object.fromEntries(fields.filter(([, field]) => field !== undefined));
}

function dataOf(value: unknown, depth: number): unknown {
  if (typeof value === "function" || typeof value === "symbol") return undefined;
  if (typeof value !== "object" || value === null || value instanceof Date) return value;
  if (depth >= MOST_DEPTH) return undefined;
  if (Array.isArray(value)) return value.map((item) => dataOf(item, depth + 1));
  const isPlain = Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
  return isPlain ? fieldsOf(value, depth + 1) : undefined;
}
