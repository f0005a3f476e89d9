import { z } from "zod";
import { type Draft, insertItem } from "./changes.js";
import { check } from "./check.js";
import { ITEM_TYPES } from "./item-types.js";
import { getItem, type Item } from "./items.js";
import { LabError } from "./lab-error.js";
import { hashPassword } from "./passwords.js";
import { Permission } from "./permissions.js";
import { inTransaction, type Session } from "./session.js";

export const loginSchema = z
  .string()
  .trim()
  .toLowerCase()
  .regex(/^[^\s\p{C}]{1,100}$/u, "expected up to 100 characters, and no spaces");
const credentials = z.object({ login: loginSchema, password: z.string().min(10).max(1000) });

export interface NewUser extends Draft {
  readonly login: string;
  /** A password of the lab's own, or the id of the login manager that vouches for the user. */
  readonly proof: { readonly password: string } | { readonly manager: string };
}

/** The user joins the default roles and groups. */
export async function addUser(session: Session, { login: given, proof, ...draft }: NewUser): Promise<Item<"user">> {
  const { login } = check(credentials.pick({ login: true }), { login: given });
  const fields = check(ITEM_TYPES.user.fields, draft.fields ?? {});
  const secret = "manager" in proof ? proof : { password: await hashOfNew(proof.password) };
  return inTransaction(session, async (inside) => {
    const { db } = inside;
    const user = await insertItem(inside, "user", { ...draft, fields });
    const insert = db.insertInto("accounts").values({ user_id: user.id, login, ...secret });
    if (
      !(await insert
        .onConflict((conflict) => conflict.doNothing())
        .returning("login")
        .executeTakeFirst())
    )
      throw new LabError(409, `The login ${login} is taken.`);
    const containers = await db
      .selectFrom("items")
      .select(["id", "fields"])
      .where("type", "in", ["role", "group"])
      .execute();
    for (const { id } of containers.filter((one) => JSON.parse(one.fields).isDefault))
      await db.insertInto("shares").values({ item_id: id, grantee_id: user.id, permission: Permission.USE }).execute();
    return user;
  });
}

/** It ends all of the user's sessions. */
export async function setPassword(session: Session, userId: number, given: string): Promise<void> {
  const password = await hashOfNew(given);
  await inTransaction(session, async (inside) => {
    const item = await getItem(inside, userId, "RESTRICTED_WRITE", "user");
    const own = { password, manager: null, password_expires: null };
    await inside.db.updateTable("accounts").set(own).where("user_id", "=", userId).execute();
    await inside.db.deleteFrom("sessions").where("user_id", "=", userId).execute();
    await inside.log?.({ kind: "update", item, changes: [{ property: "password" }] }, inside);
  });
}

export async function loginOf({ db }: Session, { id }: Item): Promise<string | undefined> {
  return (await db.selectFrom("accounts").select("login").where("user_id", "=", id).executeTakeFirst())?.login;
}

function hashOfNew(password: string): Promise<string> {
  return hashPassword(check(credentials.pick({ password: true }), { password }).password);
}
