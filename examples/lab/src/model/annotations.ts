import { z } from "zod";
import { logUpdate } from "./changes.js";
import { check } from "./check.js";
import { text } from "./item-types.js";
import { findItems, getItem, type Item } from "./items.js";
import { LabError } from "./lab-error.js";
import { inTransaction, type Session } from "./session.js";

export type AnnotationValue = string | number | boolean;

export interface Annotation {
  readonly type: Item<"annotationtype">;
  readonly value: AnnotationValue | undefined;
}

const VALUES = { text: text(1000), number: z.number(), boolean: z.boolean() };

/** One for each annotation type that is used on the item's type, set or not. */
export async function annotationsOf(session: Session, item: Pick<Item, "id" | "type">): Promise<Annotation[]> {
  const types = await findItems(session, { type: "annotationtype" });
  const rows = await session.db.selectFrom("annotations").selectAll().where("item_id", "=", item.id).execute();
  return types
    .filter(({ fields }) => fields.itemTypes?.some((type) => type === item.type))
    .map((type) => ({
      type,
      value: JSON.parse(rows.find((row) => row.type_id === type.id)?.value ?? "null") ?? undefined,
    }));
}

/** Undefined removes it. */
export function annotate(session: Session, id: number, typeId: number, given: unknown): Promise<void> {
  return inTransaction(session, async (inside) => {
    const item = await getItem(inside, id, "WRITE");
    const before = (await annotationsOf(inside, item)).find(({ type }) => type.id === typeId);
    if (!before) throw new LabError(404, "There is no such annotation type for this item.");
    const { name, fields } = before.type;
    const value = check(z.object({ [name]: VALUES[fields.valueType ?? "text"].optional() }), { [name]: given })[name];
    await inside.db.deleteFrom("annotations").where("item_id", "=", id).where("type_id", "=", typeId).execute();
    if (value !== undefined)
      await inside.db
        .insertInto("annotations")
        .values({ item_id: id, type_id: typeId, value: JSON.stringify(value) })
        .execute();
    await logUpdate(inside, item, { [name]: before.value }, { [name]: value });
  });
}
