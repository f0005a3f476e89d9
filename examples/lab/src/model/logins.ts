import { createHash, randomBytes } from "node:crypto";
import { MortiseError } from "mortise";
import { authenticate, type LoginRequest, Refusal } from "mortise/app";
import { accountsOf } from "./directory.js";
import { getItem } from "./items.js";
import { LabError } from "./lab-error.js";
import { type Account, hostOf, type Lab, openSession, type Session } from "./session.js";

/** A session ends after this long with no request. */
export const IDLE_MILLISECONDS = 60 * 60 * 1000;
const ATTEMPT_WINDOW = 15 * 60 * 1000;

/** The database has only hashes of tokens, so a copy of it lets nobody in. */
const digest = (text: string): string => createHash("sha256").update(text).digest("hex");

/** Resolves to the new session's token. `address` is where the request came from. */
export async function logIn(lab: Lab, request: LoginRequest, address: string): Promise<string> {
  const { db } = lab;
  const host = hostOf({ lab });
  const login = request.login.trim().toLowerCase();
  const attempt = (): Promise<Account> => authenticate(host, { ...request, login }, accountsOf(lab));
  const user = await limitAttempts(lab, login, address, attempt).catch((error: unknown) => {
    if (error instanceof Refusal && !(error instanceof LabError)) throw new LabError(401, error.message);
    if (!(error instanceof MortiseError) || error.code !== "POINT_CLOSED") throw error;
    host.registry.logger.error(
      {},
      `${error.message} To disable it, run \`npx mortise disable\` with that id in the lab's folder.`,
    );
    throw new LabError(
      503,
      "Nobody can log in, because a login extension has failed. The server's log says how to mend that.",
    );
  });
  if (!(await openSession(lab, user.login))) throw new LabError(401, "This account is disabled.");

  const token = randomBytes(32).toString("base64url");
  await db
    .insertInto("sessions")
    .values({ token: digest(token), user_id: user.id, expires: Date.now() + IDLE_MILLISECONDS })
    .execute();
  await db.updateTable("accounts").set({ last_login: Date.now() }).where("user_id", "=", user.id).execute();
  return token;
}

/** Also keeps the session alive. Undefined if it has ended. */
export async function resume(lab: Lab, token: string | undefined): Promise<Session | undefined> {
  const own = digest(token ?? "");
  const row = await lab.db
    .selectFrom("sessions")
    .innerJoin("accounts", "accounts.user_id", "sessions.user_id")
    .select(["login", "project_id", "expires"])
    .where("token", "=", own)
    .where("expires", ">", Date.now())
    .executeTakeFirst();
  const expires = Date.now() + IDLE_MILLISECONDS;
  if (row && expires - row.expires > 60_000)
    await lab.db.updateTable("sessions").set({ expires }).where("token", "=", own).execute();
  return row && openSession(lab, row.login, row.project_id ?? undefined);
}

export async function logOut({ db }: Lab, token: string | undefined): Promise<void> {
  await db
    .deleteFrom("sessions")
    .where("token", "=", digest(token ?? ""))
    .execute();
}

/** What is shared to a project can be reached only while that is active, and what is made then is shared to it. */
export async function setActiveProject(
  session: Session,
  token: string | undefined,
  id: number | undefined,
): Promise<void> {
  const project = id === undefined ? undefined : await getItem(session, id, "READ", "project");
  await session.db
    .updateTable("sessions")
    .set({ project_id: project?.id ?? null })
    .where("token", "=", digest(token ?? ""))
    .execute();
}

/** Resolves to how many there were. */
export async function removeExpiredSessions({ db }: Lab): Promise<number> {
  await db.deleteFrom("attempts").where("expires", "<", Date.now()).execute();
  return (await db.deleteFrom("sessions").where("expires", "<", Date.now()).returning("token").execute()).length;
}

/** An attempt is counted before it is made, so that guesses sent at once cannot pass the limit. Only a refusal stays counted. */
export async function limitAttempts<T>(
  lab: Lab,
  login: string,
  address: string,
  attempt: () => Promise<T>,
): Promise<T> {
  const limits = {
    [digest(`${login} from ${address}`)]: 5,
    [digest(`for ${login}`)]: 50,
    [digest(`from ${address}`)]: 100,
  };
  const uncount = (): Promise<unknown> =>
    lab.db
      .updateTable("attempts")
      .set((eb) => ({ count: eb("count", "-", 1) }))
      .where("key", "in", Object.keys(limits))
      .execute();
  for (const [key, most] of Object.entries(limits)) await countAttempt(lab, key, most);
  const result = await attempt().catch(async (error: unknown) => {
    if (!(error instanceof Refusal)) await uncount();
    throw error;
  });
  await uncount();
  return result;
}

async function countAttempt({ db }: Lab, key: string, most: number): Promise<void> {
  await db.deleteFrom("attempts").where("key", "=", key).where("expires", "<", Date.now()).execute();
  const { count, expires } = await db
    .insertInto("attempts")
    .values({ key, count: 1, expires: Date.now() + ATTEMPT_WINDOW })
    .onConflict((conflict) => conflict.column("key").doUpdateSet((eb) => ({ count: eb("attempts.count", "+", 1) })))
    .returning(["count", "expires"])
    .executeTakeFirstOrThrow();
  if (count > most)
    throw new LabError(429, `Too many attempts. Try again in ${Math.ceil((expires - Date.now()) / 60_000)} minutes.`);
}
