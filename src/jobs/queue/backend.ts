import type { Undo } from "../../async/emitter.js";
import type { Database } from "../database/database.js";
import type { Ticket } from "../database/job-records.js";

/** A job that one agent has been handed. */
export interface Delivery extends Pick<Ticket, "id" | "delivery"> {
  /** Says that the agent is alive. */
  renew(): Promise<void>;
  release(): Promise<void>;
}

/** That a job has changed. `moved` is set when its status has. It is a hint: everyone also polls. */
export interface JobNews {
  readonly id: string;
  readonly moved: boolean;
}

/** Where jobs are recorded, and how they and news of them reach agents. */
export interface JobBackend {
  readonly database: Database;
  /** Rejects unless jobs can be recorded and handed out now. */
  check(): Promise<void>;
  /** Makes a waiting job available. It can be repeated. */
  offer(ticket: Ticket): Promise<void>;
  /** The first job of the lane that `head` leads, unless another agent was quicker. */
  take(head: Ticket): Promise<Delivery | undefined>;
  /** Those of `taken` whose agents are dead. `heads` are the first waiting jobs of their lanes. */
  findLost(taken: readonly Ticket[], heads: readonly Ticket[]): Promise<Ticket[]>;
  announce(news: JobNews): void;
  onNews(listener: (news: JobNews) => void): Undo;
  close(): Promise<void>;
}
