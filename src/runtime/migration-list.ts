import { MortiseError } from "../errors/errors.js";
import type { Migration } from "../registry/bundle-storage.js";
import { ID_RULE, isId } from "../registry/id.js";

const MOST_MIGRATIONS = 1000;

/** Throws unless it is a list of migrations, or without `needsCode` of their names. */
export function checkMigrations(list: unknown, needsCode: boolean): readonly Migration[] {
  const refuse = (reason: string): never => {
    throw new MortiseError("MIGRATION_FAILED", reason);
  };
  if (!Array.isArray(list) || list.length > MOST_MIGRATIONS)
    return refuse(
      `Its migrations must be a list of up to ${MOST_MIGRATIONS}: export default [{ id, up({ storage }) }].`,
    );
  const ids = new Set<string>();
  for (const [index, one] of list.entries()) {
    const { id, up, compatible = false } = Object(one);
    if (!isId(id)) refuse(`Migration number ${index + 1} needs an id, as text. ${ID_RULE}`);
    if (ids.has(id)) refuse(`Two migrations have the id "${id}". Give the later one another.`);
    if (needsCode && typeof up !== "function") refuse(`The migration "${id}" has no function up({ storage }).`);
    if (typeof compatible !== "boolean") refuse(`In the migration "${id}", \`compatible\` must be true or false.`);
    ids.add(id);
  }
  return list;
}
