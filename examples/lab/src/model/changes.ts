import { rm } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { EntityDetails } from "mortise/app";
import { z } from "zod";
import { check } from "./check.js";
import { hasValues, keepAnAdministrator, refuseIfUsed } from "./integrity.js";
import { describeType, fieldsOf, type ItemType, text } from "./item-types.js";
import { getItem, type Item } from "./items.js";
import { LabError } from "./lab-error.js";
import { allows, Permission } from "./permissions.js";
import { inTransaction, roleBits, type Session } from "./session.js";

export const draftSchema = z.strictObject({
  name: text(255).min(1, "It is required."),
  description: text(10_000).optional(),
  fields: z.record(z.string(), z.unknown()).optional(),
});

export type Draft = z.input<typeof draftSchema>;

/** A field that is null is removed. `version` is the one that was edited. */
export type Change = Partial<Draft> & { readonly version?: number };

export function mayCreate(session: Session, type: ItemType): boolean {
  return allows(roleBits(session, type) & (session.ceiling ? (session.ceiling[type] ?? 0) : -1), "CREATE");
}

/** For the types that users make by hand. */
export function createItem<T extends ItemType>(
  session: Session,
  type: T,
  draft: Draft,
  parentId?: number,
): Promise<Item<T>> {
  const { computed, parent } = describeType(type);
  if (computed || type === "user") throw new LabError(400, "Items of this type are not made this way.");
  return inTransaction(session, async (inside) => {
    const under = parent && (await getItem(inside, parentId ?? 0, "WRITE", parent));
    const { fields = {}, ...rest } = check(draftSchema, draft);
    return insertItem(inside, type, { ...rest, fields: await editedFields(inside, type, {}, fields) }, under);
  });
}

/** Takes computed fields too. The caller has checked its permission on `parent`, and is in a transaction. */
export async function insertItem<T extends ItemType>(
  session: Session,
  type: T,
  draft: Draft,
  parent?: Item,
): Promise<Item<T>> {
  const { db, user, projectId } = session;
  if (!parent && !mayCreate(session, type))
    throw new LabError(403, `You may not create a ${describeType(type).title.toLowerCase()}.`);
  const { name, description = "", fields = {} } = check(draftSchema, draft);
  const { id } = await db
    .insertInto("items")
    .values({
      ...{ type, name, description, fields: JSON.stringify(fields), metadata: "{}", created: Date.now(), version: 1 },
      ...{ owner_id: type === "user" ? null : user.id, parent_id: parent?.id, root_id: parent?.rootId },
    })
    .returning("id")
    .executeTakeFirstOrThrow();
  if (projectId && !parent && !["project", "user", "group", "role"].includes(type))
    await db
      .insertInto("shares")
      .values({ item_id: id, grantee_id: projectId, permission: Permission.WRITE })
      .execute();
  const item = await getItem(session, id, "READ", type);
  await session.log?.({ kind: "create", item, changes: [] }, session);
  return item;
}

export function updateItem(session: Session, id: number, { version, ...change }: Change): Promise<Item> {
  return inTransaction(session, async (inside) => {
    const before = await getItem(inside, id, "WRITE");
    const {
      name = before.name,
      description = before.description,
      fields: given = {},
    } = check(draftSchema.partial(), change);
    const fields = await editedFields(inside, before.type, before.fields, given);
    if ((fields.valueType ?? "text") !== (before.fields.valueType ?? "text") && (await hasValues(inside, before)))
      throw new LabError(409, "The value type cannot be changed while some items have a value.");
    const updated = await inside.db
      .updateTable("items")
      .set({ name, description, fields: JSON.stringify(fields), version: before.version + 1 })
      .where("id", "=", id)
      .where("version", "=", version ?? before.version)
      .returning("id")
      .execute();
    if (updated.length === 0)
      throw new LabError(409, "Someone else has changed it since you opened it. Open it again.");
    const item = { ...before, name, description, fields, version: before.version + 1 };
    const flat = (one: Item): Record<string, unknown> => ({
      name: one.name,
      description: one.description,
      ...one.fields,
    });
    await keepAnAdministrator(inside, item);
    await logUpdate(inside, item, flat(before), flat(item));
    return item;
  });
}

export async function logUpdate(
  session: Session,
  item: Item,
  before: Readonly<Record<string, unknown>>,
  after: Readonly<Record<string, unknown>>,
): Promise<void> {
  const changes: EntityDetails["changes"] = Object.keys({ ...before, ...after })
    .filter((property) => !isDeepStrictEqual(before[property], after[property]))
    .map((property) => ({ property, before: before[property], after: after[property] }));
  if (changes.length > 0) await session.log?.({ kind: "update", item, changes }, session);
}

/** With everything under it. A bioassay set takes the transformation that made it along. */
export async function deleteItem(session: Session, id: number): Promise<void> {
  await inTransaction(session, async (inside) => {
    const { db } = inside;
    const item = await getItem(inside, id, "DELETE");
    if (item.type === "user") throw new LabError(400, "A user cannot be deleted, only disabled.");
    await refuseIfUsed(inside, item);
    await inside.log?.({ kind: "delete", item, changes: [] }, inside);
    await db
      .deleteFrom("items")
      .where("id", "=", (item.type === "bioassayset" && item.parentId) || id)
      .execute();
    await db.deleteFrom("cubes").where("id", "not in", db.selectFrom("layers").select("cube_id")).execute();
    await keepAnAdministrator(inside, item);
  });
  await rm(join(session.lab.cacheDirectory, String(id)), { recursive: true, force: true });
}

async function editedFields(
  session: Session,
  type: ItemType,
  before: Readonly<Record<string, unknown>>,
  given: Readonly<Record<string, unknown>>,
): Promise<Record<string, unknown>> {
  const merged = Object.entries({ ...before, ...given }).filter(([, value]) => value !== null && value !== undefined);
  const fields = check(describeType(type).fields, Object.fromEntries(merged));
  for (const { name, title, readOnly, refersTo } of fieldsOf(type)) {
    if (readOnly && fields[name] !== before[name]) throw new LabError(400, `${title} cannot be changed.`);
    const added = [fields[name] ?? []].flat().filter((id) => ![before[name]].flat().includes(id));
    for (const id of refersTo ? added : []) await getItem(session, id as number, "USE", refersTo);
  }
  return fields;
}
