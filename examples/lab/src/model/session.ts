import type { Host } from "mortise";
import { type LogChange, logTransaction } from "mortise/app";
import { FULL, Permission } from "./permissions.js";
import type { Db } from "./tables.js";

/** For the accounts that login managers vouch for. */
export interface LoginPolicy {
  /** Copy the name and the email at every login, not just the first. */
  readonly synchronize?: boolean;
  /** Keep a password's hash for so many days, for when its manager's server is away. Default: not at all. */
  readonly cacheDays?: number;
}

export interface Lab {
  readonly db: Db;
  /** For what can be made again. */
  readonly cacheDirectory: string;
  readonly loginPolicy: LoginPolicy;
  /** Undefined in a job's process, where no extension runs. */
  host?: Host;
}

export interface Account {
  readonly id: number;
  readonly login: string;
  readonly name: string;
}

/** Someone at work in the lab. Everything that reads or changes an item takes one, and checks its rights. */
export interface Session {
  readonly lab: Lab;
  /** Inside `inTransaction`, the transaction. */
  readonly db: Db;
  readonly user: Account;
  readonly projectId: number | undefined;
  /** Bits by item type. */
  readonly roles: Readonly<Record<string, number>>;
  /** The user, their groups and the active project, each with the most that a share to it can give. */
  readonly grantees: ReadonlyMap<number, number>;
  /** For a plug-in: the most that it has asked for, by item type. */
  readonly ceiling?: Readonly<Record<string, number>>;
  readonly log?: LogChange;
}

/** Undefined for a user who is unknown or disabled. "all" is for jobs, which outlast the choice of a project. */
export async function openSession(lab: Lab, login: string, project?: number | "all"): Promise<Session | undefined> {
  const { db } = lab;
  const row = await db
    .selectFrom("accounts")
    .innerJoin("items", "items.id", "accounts.user_id")
    .select(["id", "login", "name", "fields"])
    .where("login", "=", login)
    .executeTakeFirst();
  if (!row || JSON.parse(row.fields).disabled) return undefined;
  const { fields: _fields, ...user } = row;
  const sharedWith = (ids: readonly number[], types: readonly string[]) =>
    db
      .selectFrom("shares")
      .innerJoin("items", "items.id", "shares.item_id")
      .select(["id", "type", "fields", "permission"])
      .where("grantee_id", "in", ids)
      .where("type", "in", types)
      .execute();

  const roles: Record<string, number> = {};
  const grantees = new Map([[user.id, FULL]]);
  for (const { id, type, fields } of await sharedWith([user.id], ["group", "role"])) {
    grantees.set(id, FULL);
    const given: Record<string, number> = type === "role" ? (JSON.parse(fields).permissions ?? {}) : {};
    for (const [key, bits] of Object.entries(given)) roles[key] = (roles[key] ?? 0) | bits;
  }
  if (project !== undefined && !((roles.project ?? 0) & Permission.DENIED)) {
    const owned = await db
      .selectFrom("items")
      .select("id")
      .where("type", "=", "project")
      .where("owner_id", "=", user.id)
      .execute();
    const joined = await sharedWith([...grantees.keys()], ["project"]);
    for (const { id, permission } of [...joined, ...owned.map((one) => ({ ...one, permission: FULL }))])
      if (project === "all" || project === id) grantees.set(id, (grantees.get(id) ?? 0) | permission);
  }
  const projectId = typeof project === "number" && grantees.has(project) ? project : undefined;
  return { lab, db, user, projectId, roles, grantees };
}

/** For the lab's own work, such as making the first accounts. It may do anything, in the name of `user`. */
export function asSystem(lab: Lab, user: Account, db = lab.db): Session {
  const roles = new Proxy({}, { get: () => FULL | Permission.CREATE });
  return { lab, db, user, projectId: undefined, roles, grantees: new Map([[user.id, FULL]]) };
}

export function roleBits({ roles }: Session, key: string): number {
  const bits = roles[key] ?? 0;
  return bits & Permission.DENIED ? 0 : bits;
}

/** All of `work` or none of it. Use only the session that it is given: with SQLite, the outer one could not write. */
export function inTransaction<T>(session: Session, work: (session: Session) => Promise<T>): Promise<T> {
  if (session.db.isTransaction) return work(session);
  const run = (log?: LogChange): Promise<T> => session.db.transaction().execute((db) => work({ ...session, db, log }));
  return session.lab.host ? logTransaction(session.lab.host, run) : run(session.log);
}

export function hostOf({ lab }: Pick<Session, "lab">): Host {
  if (lab.host) return lab.host;
  throw new Error("This needs the lab's extensions, which run only in the server.");
}
