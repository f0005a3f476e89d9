import { Emitter } from "../../async/emitter.js";
import type { Logger } from "../../errors/logger.js";
import { hasDied } from "../../system/owner.js";
import { demandDrivers } from "../database/drivers.js";
import type { JobBackend, JobNews } from "./backend.js";

/** On one machine the records are the queue: claiming a row is taking the job. */
export async function openEmbeddedBackend(file: string, agentTimeout: number, logger: Logger): Promise<JobBackend> {
  demandDrivers("Keeping jobs in SQLite", ["kysely", "libsql"]);
  const database = await (await import("../database/sqlite.js")).openSqlite(file);
  const news = new Emitter<JobNews>("job", logger);
  const nothing = async (): Promise<void> => {};
  return {
    database,
    offer: nothing,
    take: async ({ id, delivery }) => ({ id, delivery, renew: nothing, release: nothing }),
    findLost: async (taken) =>
      taken.filter(({ runner, heartbeat }) => hasDied(runner ?? "") || Date.now() - (heartbeat ?? 0) > agentTimeout),
    announce: (one) => news.emit(one),
    onNews: (listener) => news.on(listener),
    close: () => database.close(),
  };
}
