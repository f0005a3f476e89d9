import { randomBytes } from "node:crypto";
import { addDemo } from "./demo.js";
import { addUser, setPassword } from "./model/accounts.js";
import { createItem } from "./model/changes.js";
import { ROLE_KEYS } from "./model/item-types.js";
import { FULL, Permission } from "./model/permissions.js";
import { asSystem, inTransaction, type Lab } from "./model/session.js";
import { share } from "./model/sharing.js";

const { READ, USE, CREATE } = Permission;

const USER_ROLE = {
  ...{ sample: CREATE, arraydesign: CREATE, rawbioassay: CREATE, experiment: CREATE, file: CREATE, project: CREATE },
  ...{ annotationtype: USE, user: READ, group: READ },
};

/** Makes root, the roles and the demo. Until root has logged in, each start gives a new password, so it cannot be lost. */
export async function firstPassword(lab: Lab): Promise<string | undefined> {
  const account = await lab.db.selectFrom("accounts").selectAll().where("login", "=", "root").executeTakeFirst();
  if (account?.last_login && process.env.LAB_NEW_PASSWORD !== "1") return undefined;
  const password = randomBytes(12).toString("base64url");
  const root = { id: account?.user_id ?? 0, login: "root", name: "Administrator" };
  if (account) return setPassword(asSystem(lab, root), root.id, password).then(() => password);

  await inTransaction(asSystem(lab, root), async (nobody) => {
    const { id } = await addUser(nobody, { login: root.login, name: root.name, proof: { password } });
    const session = { ...nobody, user: { ...root, id } };
    const everything = Object.fromEntries(ROLE_KEYS.map((key) => [key, FULL | CREATE]));
    const administrators = await createItem(session, "role", {
      name: "Administrator",
      fields: { permissions: everything },
    });
    await share(session, administrators.id, id, USE);
    await createItem(session, "role", { name: "User", fields: { isDefault: true, permissions: USER_ROLE } });
    await addDemo(session);
  });
  return password;
}
