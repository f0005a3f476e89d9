import { type Fields, ITEM_TYPES, type ItemType } from "./item-types.js";
import { LabError } from "./lab-error.js";
import { allows, FULL, Permission, type PermissionName } from "./permissions.js";
import { roleBits, type Session } from "./session.js";

export interface Item<T extends ItemType = ItemType> {
  readonly id: number;
  readonly type: T;
  readonly name: string;
  readonly description: string;
  readonly owner: { readonly id: number; readonly name: string } | undefined;
  readonly parentId: number | undefined;
  /** The item whose permissions it has: itself, unless it has a parent. */
  readonly rootId: number;
  readonly fields: Fields<T> & Readonly<Record<string, unknown>>;
  /** What validators have extracted from its files. */
  readonly metadata: Readonly<Record<string, string | number>>;
  readonly created: string;
  readonly version: number;
  /** The session's own, as bits. */
  readonly permission: number;
}

export interface Where<T extends ItemType> {
  readonly type?: T;
  readonly ids?: readonly number[];
  readonly parentId?: number;
  readonly rootId?: number;
}

/** The only way that items are read, so nothing that the session may not read gets any further. Oldest first. */
export async function findItems<T extends ItemType = ItemType>(session: Session, where: Where<T>): Promise<Item<T>[]> {
  const { db, user, grantees } = session;
  const ids = where.ids?.filter((id) => Number.isInteger(id) && id > 0 && id < 2 ** 31);
  if (ids?.length === 0) return [];
  const byRole = Object.keys(ITEM_TYPES).filter((type) => allows(roleBits(session, type), "READ"));
  const shared = db.selectFrom("shares").where("grantee_id", "in", [...grantees.keys()]);
  let query = db
    .selectFrom("items as item")
    .innerJoin("items as root", (join) =>
      join.on((eb) => eb("root.id", "=", eb.fn.coalesce("item.root_id", "item.id"))),
    )
    .leftJoin("items as owner", "owner.id", "item.owner_id")
    .selectAll("item")
    .select(["root.id as rootId", "root.type as rootType", "root.owner_id as rootOwner", "owner.name as ownerName"])
    .where((eb) =>
      eb("root.owner_id", "=", user.id)
        .or("root.id", "=", user.id)
        .or("root.type", "in", ["", ...byRole])
        .or("root.id", "in", shared.select("item_id")),
    )
    .orderBy("item.id");
  if (where.type) query = query.where("item.type", "=", where.type);
  if (ids) query = query.where("item.id", "in", ids);
  if (where.parentId) query = query.where("item.parent_id", "=", where.parentId);
  if (where.rootId) query = query.where("item.root_id", "=", where.rootId);
  const rows = await query.execute();

  const shares = new Map<number, number>();
  for (const { item_id: id, grantee_id: grantee, permission } of rows.length > 0
    ? await shared.selectAll().execute()
    : [])
    shares.set(id, (shares.get(id) ?? 0) | (permission & (grantees.get(grantee) ?? 0)));
  return rows.flatMap((row) => {
    const own = row.rootOwner === user.id ? FULL : row.id === user.id ? Permission.RESTRICTED_WRITE : 0;
    const denied = (session.roles[row.rootType] ?? 0) & Permission.DENIED;
    const ceiling = session.ceiling ? (session.ceiling[row.type] ?? 0) : FULL;
    const permission = (own | roleBits(session, row.rootType) | (shares.get(row.rootId) ?? 0)) & FULL & ceiling;
    if (denied || !allows(permission, "READ")) return [];
    const { id, type, name, description, rootId, version } = row;
    return {
      ...{ id, type: type as T, name, description, rootId, version, permission },
      owner: row.owner_id === null ? undefined : { id: row.owner_id, name: row.ownerName ?? "" },
      parentId: row.parent_id ?? undefined,
      fields: JSON.parse(row.fields),
      metadata: JSON.parse(row.metadata),
      created: new Date(row.created).toISOString(),
    };
  });
}

/** An item that may not be read is as good as absent. */
export async function getItem<T extends ItemType = ItemType>(
  session: Session,
  id: number,
  wanted: PermissionName = "READ",
  type?: T,
): Promise<Item<T>> {
  const [item] = await findItems(session, { ids: [id], type });
  if (!item) throw new LabError(404, `There is no such ${type ? ITEM_TYPES[type].title.toLowerCase() : "item"}.`);
  if (allows(item.permission, wanted)) return item;
  throw new LabError(403, `That needs ${wanted.toLowerCase().replace("_", " ")} permission on ${item.name}.`);
}

export function itemUrl({ id }: Pick<Item, "id">): string {
  return `/items/${id}`;
}
