import { type FileSetMember, resetFileSet, validateFileSet } from "mortise/app";
import { logUpdate } from "./changes.js";
import { readFile } from "./files.js";
import { describeType } from "./item-types.js";
import { findItems, getItem, type Item } from "./items.js";
import { LabError } from "./lab-error.js";
import { asSystem, hostOf, inTransaction, type Session } from "./session.js";

export interface Member {
  readonly fileType: string;
  /** Undefined if the session may not read it. */
  readonly file: Item<"file"> | undefined;
  /** Undefined if no validator looked at it. */
  readonly valid: boolean | undefined;
  readonly error: string | undefined;
}

export async function membersOf(session: Session, { id }: Item): Promise<Member[]> {
  const rows = await session.db
    .selectFrom("members")
    .selectAll()
    .where("item_id", "=", id)
    .orderBy("file_type")
    .execute();
  const files = await findItems(session, { type: "file", ids: rows.map((row) => row.file_id) });
  return rows.map(({ file_type: fileType, file_id: fileId, checked, error }) => {
    const file = files.find((one) => one.id === fileId);
    return { fileType, file, valid: checked ? error === null : undefined, error: (file && error) ?? undefined };
  });
}

/** Puts a file in an item's set, or with none takes it out. Then the whole set is validated again. */
export function setMember(session: Session, id: number, fileType: string, fileId: number | undefined): Promise<Item> {
  return inTransaction(session, async (inside) => {
    const { db, lab, user } = inside;
    const item = await getItem(inside, id, "WRITE");
    const { fileTypes = [] } = describeType(item.type);
    if (!fileTypes.includes(fileType))
      throw new LabError(400, `Its file types are: ${fileTypes.join(", ") || "none"}.`);
    const file = fileId === undefined ? undefined : await getItem(inside, fileId, "USE", "file");

    // The set's other files are validated too, whoever owns them.
    const system = asSystem(lab, user, db);
    const present = async (): Promise<FileSetMember[]> =>
      (await membersOf(system, item)).flatMap(({ fileType: own, file: one }) =>
        one ? { fileType: own, name: one.name, read: () => readFile(system, one) } : [],
      );
    const metadata = new Map<string, string | number | undefined>(Object.entries(item.metadata));
    const owner = { item, setMetadata: (name: string, value?: string | number) => void metadata.set(name, value) };
    const leaving = (await present()).filter((member) => member.fileType === fileType);
    await resetFileSet(hostOf(inside), owner, leaving);
    await db.deleteFrom("members").where("item_id", "=", id).where("file_type", "=", fileType).execute();
    if (file)
      await db
        .insertInto("members")
        .values({ item_id: id, file_type: fileType, file_id: file.id, checked: 0 })
        .execute();

    const members = await present();
    const verdicts = await validateFileSet(hostOf(inside), owner, members);
    for (const member of members) {
      const verdict = {
        checked: Number(verdicts.has(member)),
        error: verdicts.get(member)?.replaceAll("\0", "") ?? null,
      };
      await db
        .updateTable("members")
        .set(verdict)
        .where("item_id", "=", id)
        .where("file_type", "=", member.fileType)
        .execute();
    }
    await db
      .updateTable("items")
      .set({ metadata: JSON.stringify(Object.fromEntries(metadata)) })
      .where("id", "=", id)
      .execute();
    await logUpdate(inside, item, { [fileType]: leaving[0]?.name }, { [fileType]: file?.name });
    return getItem(inside, id);
  });
}
