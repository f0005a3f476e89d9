import type { Selectable, UpdateQueryBuilder, UpdateResult } from "kysely";
import { sha256 } from "../../system/sha256.js";
import {
  failure,
  isFinal,
  type Job,
  type JobFilter,
  type JobOutcome,
  type JobSpecification,
  type JobStatus,
  type Pin,
  TAKEN,
} from "../job.js";
import { type Pieces, pruneCopies, putCopy } from "./copies.js";
import { type Database, rowId, storable } from "./database.js";
import { ended } from "./secret-records.js";
import type { Tables } from "./tables.js";

/** One delivery of a job. */
export interface Ticket {
  readonly id: string;
  readonly delivery: number;
  /** Jobs of one lane are alike in all that decides which agents may take them. */
  readonly lane: string;
  readonly status: JobStatus;
  readonly attempts: number;
  readonly runner: string | null;
  readonly agent: string | null;
  readonly heartbeat: number | null;
  readonly specification: JobSpecification;
}

export type Progress = { readonly percent: number; readonly message: string | undefined; readonly log?: string };

type Row = Omit<Selectable<Tables["jobs"]>, "log" | "key" | "plugin_id" | "owner" | "priority">;
type Update = UpdateQueryBuilder<Tables, "jobs", "jobs", UpdateResult>;

const COLUMNS = [
  ...["id", "lane", "specification", "status", "delivery", "attempts", "runner", "agent", "heartbeat"],
  ...["percent", "message", "outcome", "created", "started", "ended"],
] as (keyof Row)[];

/** A job that takes its agent down before it has even started would otherwise go round for ever. */
const MOST_DELIVERIES = 20;

export function isLong({ estimatedTime }: JobSpecification): boolean {
  return estimatedTime === "MEDIUM" || estimatedTime === "LONG";
}

/** The truth about jobs. Every change of status is conditional on the one before, so a job ends exactly once. */
export class JobRecords {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Stores a job together with its bundles. If its owner has used `key` before, it gives that job instead. */
  add(
    specification: JobSpecification,
    key: string | undefined,
    read: (pin: Pin) => Pieces,
  ): Promise<{ ticket: Ticket; job: Job }> {
    const { pluginId, owner, priority, bundles } = specification;
    const lane = sha256(JSON.stringify([pluginId, owner, isLong(specification), bundles.map(({ id }) => id)]));
    return this.#database.transaction(async (connection) => {
      for (const pin of bundles.toSorted((a, b) => (a.hash < b.hash ? -1 : 1)))
        await putCopy(connection, pin.hash, () => read(pin));
      const row = await connection
        .insertInto("jobs")
        .values({
          ...{ key, plugin_id: pluginId, owner, priority, lane: lane.slice(0, 32), created: Date.now() },
          ...{ specification: JSON.stringify(specification), delivery: 1, attempts: 0, percent: 0, log: "" },
          status: "WAITING",
        })
        .onConflict((conflict) => conflict.columns(["owner", "key"]).doUpdateSet({ owner }))
        .returning(COLUMNS)
        .executeTakeFirstOrThrow();
      return { ticket: ticketOf(row), job: jobOf(row) };
    });
  }

  async get(id: string): Promise<Job | undefined> {
    const row = await this.#database.run((connection) =>
      connection.selectFrom("jobs").select(COLUMNS).where("id", "=", rowId(id)).executeTakeFirst(),
    );
    return row && jobOf(row);
  }

  async log(id: string): Promise<string | undefined> {
    const row = await this.#database.run((connection) =>
      connection.selectFrom("jobs").select("log").where("id", "=", rowId(id)).executeTakeFirst(),
    );
    return row?.log;
  }

  async list({ status, owner, pluginId, before, limit = 100 }: JobFilter): Promise<Job[]> {
    const rows = await this.#database.run((connection) => {
      let query = connection.selectFrom("jobs").select(COLUMNS).orderBy("id", "desc").limit(limit);
      if (status !== undefined) query = query.where("status", "in", [status].flat());
      if (owner !== undefined) query = query.where("owner", "=", owner);
      if (pluginId !== undefined) query = query.where("plugin_id", "=", pluginId);
      if (before !== undefined) query = query.where("id", "<", rowId(before));
      return query.execute();
    });
    return rows.map(jobOf);
  }

  /** The waiting job that is first in each lane. */
  async heads(): Promise<Ticket[]> {
    const rows = await this.#database.run((connection) => {
      const lanes = connection.selectFrom("jobs").select("lane").distinct().where("status", "=", "WAITING").as("lanes");
      const first = connection
        .selectFrom(lanes)
        .select((outer) =>
          outer
            .selectFrom("jobs")
            .select("id")
            .where("status", "=", "WAITING")
            .whereRef("jobs.lane", "=", "lanes.lane")
            .orderBy("priority")
            .orderBy("id")
            .limit(1)
            .as("id"),
        );
      return connection.selectFrom("jobs").select(COLUMNS).where("id", "in", first).execute();
    });
    return rows.map(ticketOf);
  }

  async taken(): Promise<Ticket[]> {
    const rows = await this.#database.run((connection) =>
      connection.selectFrom("jobs").select(COLUMNS).where("status", "in", TAKEN).execute(),
    );
    return rows.map(ticketOf);
  }

  claim(delivered: Pick<Ticket, "id" | "delivery">, runner: string, agent: string): Promise<Ticket | undefined> {
    return this.#move(delivered, ["WAITING"], (update) =>
      update.set({ status: "PREPARING", runner, agent, heartbeat: Date.now() }),
    );
  }

  /** This and the next three give undefined once the job is no longer this delivery's. They can be repeated. */
  start(ticket: Ticket): Promise<Ticket | undefined> {
    return this.#move(ticket, ["PREPARING", "EXECUTING"], (update) =>
      update.set({ status: "EXECUTING", attempts: ticket.attempts + 1, started: Date.now(), message: null }),
    );
  }

  report(ticket: Ticket, progress: Progress | undefined): Promise<Ticket | undefined> {
    return this.#move(ticket, TAKEN, (update) => update.set({ ...columnsOf(progress), heartbeat: Date.now() }));
  }

  finish(ticket: Ticket, outcome: JobOutcome, progress?: Progress): Promise<Ticket | undefined> {
    return this.#move(ticket, TAKEN, (update) => update.set({ ...columnsOf(progress), ...ending(outcome) }));
  }

  /** Its agent is gone. It waits again if its plug-in never ran or may be run again, and fails otherwise. */
  async interrupt(ticket: Ticket, reason: string, progress?: Progress): Promise<Ticket | undefined> {
    const again = (update: Update): Update =>
      update
        .set(columnsOf({ ...progress, percent: 0, message: `${reason} It will be run again.` }))
        .set({ status: "WAITING", delivery: ticket.delivery + 1, runner: null })
        .where("delivery", "<", MOST_DELIVERIES)
        .where((eb) => eb("status", "=", "PREPARING").or("attempts", "<=", ticket.specification.retries));
    return (
      (await this.#move(ticket, ["PREPARING", "EXECUTING"], again)) ??
      this.finish(ticket, failure("JOB_INTERRUPTED", reason), progress)
    );
  }

  /** A waiting job ends at once. One that an agent has becomes ABORTING. Undefined if it is neither. */
  async abort(id: string): Promise<Ticket | undefined> {
    const end = (): Promise<Ticket | undefined> =>
      this.#move({ id }, ["WAITING"], (update) =>
        update.set(ending(failure("JOB_ABORTED", "The job was aborted before it started."))),
      );
    // The last try is for a job that was put back between the first two.
    return (await end()) ?? (await this.#move({ id }, TAKEN, (update) => update.set({ status: "ABORTING" }))) ?? end();
  }

  /** Only a job that has ended. Says whether there was one. */
  async remove(id: string): Promise<boolean> {
    const rows = await this.#database.run((connection) =>
      connection
        .deleteFrom("jobs")
        .where("id", "=", rowId(id))
        .where("status", "in", ["DONE", "ERROR"])
        .returning("id")
        .execute(),
    );
    return rows.length > 0;
  }

  pruneCopies(): Promise<void> {
    return this.#database.transaction(pruneCopies);
  }

  async #move(
    { id, delivery }: { readonly id: string; readonly delivery?: number },
    from: readonly JobStatus[],
    change: (update: Update) => Update,
  ): Promise<Ticket | undefined> {
    const row = await this.#database.run((connection) => {
      const update = connection.updateTable("jobs").where("id", "=", rowId(id)).where("status", "in", from);
      return change(delivery === undefined ? update : update.where("delivery", "=", delivery))
        .returning(COLUMNS)
        .executeTakeFirst();
    });
    const ticket = row && ticketOf(row);
    const specification = ticket && isFinal(ticket.status) && JSON.stringify(ended(ticket.specification));
    // If this fails, the next start of a host with a key sees to it.
    if (specification && specification !== row.specification)
      await this.#database
        .run((connection) => connection.updateTable("jobs").set({ specification }).where("id", "=", row.id).execute())
        .catch(() => {});
    return ticket;
  }
}

function columnsOf(progress: Progress | undefined): Partial<Pick<Tables["jobs"], "percent" | "message" | "log">> {
  if (!progress) return {};
  const { percent, message, log } = progress;
  return { percent, message: message === undefined ? null : storable(message), log: log && storable(log) };
}

function ending({ message, result, error }: JobOutcome): Partial<Omit<Row, "id">> {
  return {
    ...(error ? { status: "ERROR" } : { status: "DONE", percent: 100 }),
    message: message === undefined ? null : storable(message),
    outcome: JSON.stringify({ result, error }),
    ended: Date.now(),
  };
}

function ticketOf({ id, delivery, lane, status, attempts, runner, agent, heartbeat, specification }: Row): Ticket {
  const parsed: JobSpecification = JSON.parse(specification);
  return { id: String(id), delivery, lane, status, attempts, runner, agent, heartbeat, specification: parsed };
}

function jobOf(row: Row): Job {
  const { parameters, configurationValues: _values, ...rest } = ticketOf(row).specification;
  const time = (value: number | null): string | undefined =>
    value === null ? undefined : new Date(value).toISOString();
  return {
    id: String(row.id),
    ...rest,
    parameters: parameters.values,
    status: row.status,
    percent: row.percent,
    message: row.message ?? undefined,
    ...JSON.parse(row.outcome ?? "{}"),
    attempts: row.attempts,
    agent: row.agent ?? undefined,
    created: time(row.created),
    started: time(row.started),
    ended: time(row.ended),
  };
}
