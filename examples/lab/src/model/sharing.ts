import { logUpdate } from "./changes.js";
import { keepAnAdministrator } from "./integrity.js";
import { findItems, getItem, type Item } from "./items.js";
import { LabError } from "./lab-error.js";
import { describeBits, FULL, Permission } from "./permissions.js";
import { inTransaction, type Session } from "./session.js";

export interface Share {
  /** Undefined for one that the session cannot see. */
  readonly grantee: Item | undefined;
  readonly granteeId: number;
  readonly permission: number;
}

export function hasMembers({ type }: Item): boolean {
  return type === "group" || type === "role";
}

/** What an item can be shared with. */
export function granteeTypes(item: Item): ("user" | "group" | "project")[] {
  if (hasMembers(item)) return ["user"];
  return item.type === "project" ? ["user", "group"] : ["user", "group", "project"];
}

export async function sharesOf(session: Session, item: Item): Promise<Share[]> {
  const rows = await session.db.selectFrom("shares").selectAll().where("item_id", "=", item.rootId).execute();
  const grantees = await findItems(session, { ids: rows.map((row) => row.grantee_id) });
  return rows.map(({ grantee_id: granteeId, permission }) => ({
    grantee: grantees.find(({ id }) => id === granteeId),
    granteeId,
    permission,
  }));
}

/** With 0, the share is taken away. Nobody gives more than they have. */
export function share(session: Session, id: number, granteeId: number, permission: number): Promise<void> {
  return inTransaction(session, async (inside) => {
    const item = await rootItem(inside, id, "SET_PERMISSION");
    if (!Number.isInteger(permission) || permission < 0 || permission > FULL || permission & ~item.permission)
      throw new LabError(403, "You cannot give a permission that you do not have.");
    const before = (await sharesOf(inside, item)).find((one) => one.granteeId === granteeId);
    if (before)
      await inside.db.deleteFrom("shares").where("item_id", "=", id).where("grantee_id", "=", granteeId).execute();
    const grantee = permission ? await getItem(inside, granteeId) : before?.grantee;
    if (permission && grantee) {
      if (!granteeTypes(item).some((type) => type === grantee.type))
        throw new LabError(400, "It cannot be shared with that.");
      if (grantee.type === "project") await getItem(inside, granteeId, "USE");
      const row = { item_id: id, grantee_id: granteeId, permission: hasMembers(item) ? Permission.USE : permission };
      await inside.db.insertInto("shares").values(row).execute();
    }
    await keepAnAdministrator(inside, item);
    const share = (bits = 0): Record<string, string> => ({
      [`share to ${grantee?.name ?? granteeId}`]: describeBits(bits),
    });
    await logUpdate(inside, item, share(before?.permission), share(permission));
  });
}

export function setOwner(session: Session, id: number, ownerId: number): Promise<void> {
  return inTransaction(session, async (inside) => {
    const [item, owner] = [await rootItem(inside, id, "SET_OWNER"), await getItem(inside, ownerId, "READ", "user")];
    await logUpdate(inside, item, { owner: item.owner?.name }, { owner: owner.name });
    await inside.db.updateTable("items").set({ owner_id: owner.id }).where("id", "=", id).execute();
  });
}

async function rootItem(session: Session, id: number, wanted: "SET_OWNER" | "SET_PERMISSION"): Promise<Item> {
  const item = await getItem(session, id, wanted);
  if (item.rootId === id && item.type !== "user") return item;
  throw new LabError(400, "This item has no sharing of its own.");
}
