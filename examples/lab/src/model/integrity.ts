// What must hold of all items together, whoever may see them. Each is called inside the change's transaction.
import { describeType, fieldsOf, TYPE_NAMES } from "./item-types.js";
import type { Item } from "./items.js";
import { LabError } from "./lab-error.js";
import { allows } from "./permissions.js";
import { openSession, roleBits, type Session } from "./session.js";

/** After a change of a user or a role: someone must be left who can put roles right. */
export async function keepAnAdministrator({ lab, db }: Session, { type }: Item): Promise<void> {
  if (type !== "user" && type !== "role") return;
  for (const { login } of await db.selectFrom("accounts").select("login").orderBy("user_id").execute()) {
    const session = await openSession({ ...lab, db }, login);
    if (session && allows(roleBits(session, "role"), "SET_PERMISSION")) return;
  }
  throw new LabError(409, "That would leave nobody with full permission on roles. Give someone else that first.");
}

export async function hasValues({ db }: Session, annotationType: Item): Promise<boolean> {
  const query = db.selectFrom("annotations").select("item_id").where("type_id", "=", annotationType.id);
  return (await query.limit(1).executeTakeFirst()) !== undefined;
}

/** Before an item is deleted. What uses it is not named, because that may be someone else's. */
export async function refuseIfUsed(session: Session, item: Item): Promise<void> {
  const { db } = session;
  const refusal = (how: string): LabError => new LabError(409, `${item.name} is ${how}. Take it out there first.`);
  if (await db.selectFrom("members").select("item_id").where("file_id", "=", item.id).executeTakeFirst())
    throw refusal("in a file set");
  if (await hasValues(session, item)) throw refusal("set on some items");
  for (const type of TYPE_NAMES) {
    for (const { name, title } of fieldsOf(type).filter(({ refersTo }) => refersTo === item.type)) {
      const rows = await db.selectFrom("items").select("fields").where("type", "=", type).execute();
      if (rows.some(({ fields }) => [JSON.parse(fields)[name]].flat().includes(item.id)))
        throw refusal(`under "${title}" of at least one ${describeType(type).title.toLowerCase()}`);
    }
  }
}
