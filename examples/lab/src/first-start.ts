import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { addDemo } from "./demo.js";
import { addUser, setPassword } from "./model/accounts.js";
import { createItem } from "./model/changes.js";
import { ROLE_KEYS } from "./model/item-types.js";
import { FULL, Permission } from "./model/permissions.js";
import { asSystem, inTransaction, type Lab } from "./model/session.js";
import { share } from "./model/sharing.js";

const SHIPPED = fileURLToPath(new URL("../../../extensions", import.meta.url));
const { READ, USE, CREATE } = Permission;

const USER_ROLE = {
  ...{ sample: CREATE, arraydesign: CREATE, rawbioassay: CREATE, experiment: CREATE, file: CREATE, project: CREATE },
  ...{ annotationtype: USE, user: READ, group: READ },
};

/** Links each shipped bundle into the folder, once: one that is uninstalled stays away. */
export function installShipped(directory: string): void {
  const record = join(directory, ".shipped");
  mkdirSync(directory, { recursive: true });
  const installed = existsSync(record) ? readFileSync(record, "utf8").split("\n") : [];
  for (const name of readdirSync(SHIPPED).filter((one) => /^(lab-|base-formats|normalizers)/.test(one))) {
    if (installed.includes(name)) continue;
    if (!existsSync(join(directory, name))) symlinkSync(join(SHIPPED, name), join(directory, name), "junction");
    appendFileSync(record, `${name}\n`);
  }
}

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
