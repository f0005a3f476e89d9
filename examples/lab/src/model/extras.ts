import type { Item } from "./items.js";
import type { Session } from "./session.js";

/**
 * What extensions keep about an item, as JSON, until it is deleted. No page or service shows it, and nothing is
 * checked here: having the item is having been allowed to read it.
 */
export async function extrasOf(
  { db }: Pick<Session, "db">,
  { id }: Pick<Item, "id">,
  keyPrefix: string,
): Promise<Map<string, unknown>> {
  const rows = await db.selectFrom("extras").selectAll().where("item_id", "=", id).execute();
  const own = rows.filter(({ key }) => key.startsWith(keyPrefix)).sort((a, b) => (a.key < b.key ? -1 : 1));
  return new Map(own.map(({ key, value }) => [key, JSON.parse(value)]));
}

export async function getExtra(session: Pick<Session, "db">, item: Pick<Item, "id">, key: string): Promise<unknown> {
  return (await extrasOf(session, item, key)).get(key);
}

/** Undefined removes it. */
export async function setExtra(
  { db }: Pick<Session, "db">,
  { id }: Pick<Item, "id">,
  key: string,
  given: unknown,
): Promise<void> {
  const value = JSON.stringify(given);
  if (value === undefined) await db.deleteFrom("extras").where("item_id", "=", id).where("key", "=", key).execute();
  else {
    await db
      .insertInto("extras")
      .values({ item_id: id, key, value })
      .onConflict((conflict) => conflict.columns(["item_id", "key"]).doUpdateSet({ value }))
      .execute();
  }
}

/** Sets it only if there is none, and says whether it did. Of several at once, one succeeds. */
export async function claimExtra({ db }: Pick<Session, "db">, { id }: Pick<Item, "id">, key: string): Promise<boolean> {
  const insert = db.insertInto("extras").values({ item_id: id, key, value: "true" });
  return (
    (
      await insert
        .onConflict((conflict) => conflict.doNothing())
        .returning("key")
        .execute()
    ).length > 0
  );
}
