import type { Accounts, LoginRequest } from "mortise/app";
import { addUser, loginSchema } from "./accounts.js";
import { updateItem } from "./changes.js";
import { hashPassword, verifyPassword } from "./passwords.js";
import { type Account, asSystem, type Lab } from "./session.js";

const DAY = 24 * 60 * 60 * 1000;

/** The lab's users, as the login managers' point needs them. */
export function accountsOf(lab: Lab): Accounts<Account> {
  const { synchronize, cacheDays } = lab.loginPolicy;
  const rowOf = (login: string) =>
    lab.db
      .selectFrom("accounts")
      .innerJoin("items", "items.id", "accounts.user_id")
      .select(["id", "login", "name", "password", "manager", "password_expires"])
      .where("login", "=", loginSchema.safeParse(login).data ?? "")
      .executeTakeFirst();
  const find = async (login: string): Promise<Account | undefined> => {
    const row = await rowOf(login);
    return row && { id: row.id, login: row.login, name: row.name };
  };
  return {
    find,
    async checkPassword({ login, password }: LoginRequest, unavailable) {
      const row = await rowOf(login);
      const counts = !row?.manager || (unavailable.includes(row.manager) && (row.password_expires ?? 0) > Date.now());
      return (await verifyPassword(password, counts ? row?.password : undefined)) ? find(login) : undefined;
    },
    async admit({ login, name = login, email }, manager, { password }) {
      const known = await find(login);
      const system = asSystem(lab, known ?? { id: 0, login, name });
      if (!known) await addUser(system, { login, name, fields: { email }, proof: { manager } });
      else if (synchronize) await updateItem(system, known.id, { name, fields: email === undefined ? {} : { email } });
      const user = (await find(login)) as Account;
      const cached = cacheDays
        ? { password: await hashPassword(password), password_expires: Date.now() + cacheDays * DAY }
        : { password: null, password_expires: null };
      // An account with a password of the lab's own keeps it.
      await lab.db
        .updateTable("accounts")
        .set({ ...cached, manager })
        .where("user_id", "=", user.id)
        .where("manager", "is not", null)
        .execute();
      return user;
    },
  };
}
