import { Emitter } from "../../async/emitter.js";
import type { Logger } from "../../errors/logger.js";
import { hasDied } from "../../system/owner.js";
import { demandDrivers } from "../database/drivers.js";
import type { JobBackend, JobNews } from "./backend.js";
import { Silence } from "./silence.js";

export function demandEmbeddedDrivers(): void {
  demandDrivers("Keeping jobs in SQLite", ["kysely", "libsql"]);
}

/** On one machine the records are the queue: claiming a row is taking the job. */
export async function openEmbeddedBackend(file: string, agentTimeout: number, logger: Logger): Promise<JobBackend> {
  demandEmbeddedDrivers();
  const database = (await import("../database/sqlite.js")).openSqlite(file);
  const news = new Emitter<JobNews>("job", logger);
  const silence = new Silence(agentTimeout);
  const nothing = async (): Promise<void> => {};
  return {
    database,
    check: () =>
      database.transaction(async (connection) => {
        // There and back, because SQLite writes nothing for an update that changes nothing.
        const negate = connection.updateTable("format").set((eb) => ({ version: eb.neg("version") }));
        await negate.execute();
        await negate.execute();
      }),
    offer: nothing,
    take: async ({ id, delivery }) => ({ id, delivery, renew: nothing, release: nothing }),
    async findLost(taken) {
      // While somebody keeps the lock, no heartbeat can be written.
      if (taken.length > 0) await database.transaction(nothing);
      const silent = silence.among(taken);
      return taken.filter((ticket) => hasDied(ticket.runner ?? "") || silent.includes(ticket));
    },
    announce: (one) => news.emit(one),
    onNews: (listener) => news.on(listener),
    close: () => database.close(),
  };
}
