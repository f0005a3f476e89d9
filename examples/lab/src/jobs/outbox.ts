// No extension runs in a job's process. Its changes are noted in its own transaction, and the server logs them from there.
import type { EntityDetails, LogChange } from "mortise/app";
import { jobsOf } from "mortise/jobs";
import { findItems, type Item } from "../model/items.js";
import { type Account, asSystem, hostOf, inTransaction, type Lab, type Session } from "../model/session.js";

export const noteChange: LogChange = async (details, session) => {
  const { db, user } = session as Session;
  await db
    .insertInto("outbox")
    .values({ entry: JSON.stringify({ user, details }) })
    .execute();
};

/** Now, and whenever a job changes. What cannot be logged stays for the next time. */
export function followOutbox(lab: Lab): Promise<void> {
  const host = hostOf({ lab });
  const drain = (): Promise<void> =>
    logNoted(lab).catch((err: unknown) =>
      host.registry.logger.warn({ err }, `A job's changes are not yet logged: ${err}`),
    );
  jobsOf(host).on("change", drain);
  return drain();
}

async function logNoted(lab: Lab): Promise<void> {
  if (!(await lab.db.selectFrom("outbox").select("id").limit(1).executeTakeFirst())) return;
  await inTransaction(asSystem(lab, { id: 0, login: "", name: "" }), async (system) => {
    const rows = await system.db.deleteFrom("outbox").returningAll().execute();
    for (const { entry } of rows.sort((a, b) => a.id - b.id)) {
      const { user, details }: { user: Account; details: EntityDetails<Item> } = JSON.parse(entry);
      const [still] = await findItems(system, { ids: [details.item.id] });
      if (still || details.kind === "delete") await system.log?.(details, { ...system, user });
    }
  });
}
