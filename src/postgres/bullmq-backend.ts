import { randomUUID } from "node:crypto";
import {
  createPostgresBackend,
  type PostgresConnectionOptions,
  type PostgresQueueBackend,
  Queue,
  Worker,
} from "bullmq";
import { Emitter, type Undo } from "../async/emitter.js";
import { silentLogger } from "../errors/silent-logger.js";
import type { Ticket } from "../jobs/database/job-records.js";
import type { Delivery, JobBackend, JobNews } from "../jobs/queue/backend.js";
import { Silence } from "../jobs/queue/silence.js";
import { BullmqSchema, poolForBullmq } from "./bullmq-schema.js";
import type { PostgresConnection } from "./connection.js";

type Message = Pick<Ticket, "id" | "delivery">;

/** BullMQ cannot filter what a worker gets, so each lane of jobs is a queue of its own. */
interface Lane {
  readonly queue: Queue<Message, void, string, Message, void, string, PostgresQueueBackend, PostgresConnectionOptions>;
  readonly worker: Worker<Message, void, string, PostgresQueueBackend, number, PostgresConnectionOptions>;
  used: number;
}

const CHECK_LANE = "check";
const LANE_IDLE = 60_000;
const messageId = ({ id, delivery }: Message): string => `job-${id}-${delivery}`;

/** Without this, each worker would keep a connection to wait on. One connection wakes them all instead. */
const withoutBlocking: typeof createPostgresBackend = (name, options) => createPostgresBackend(name, options);

/** BullMQ orders jobs, hands each to one agent, and notices when that agent stops renewing its lock. */
export class BullmqBackend implements JobBackend {
  readonly database: JobBackend["database"];
  readonly #connection: PostgresConnection;
  readonly #agentTimeout: number;
  readonly #lanes = new Map<string, Lane>();
  readonly #news = new Emitter<JobNews>("job", silentLogger);
  readonly #stopListening: Undo;
  readonly #schema: BullmqSchema;
  readonly #silence: Silence;

  constructor(connection: PostgresConnection, agentTimeout: number) {
    this.database = connection.database;
    this.#connection = connection;
    this.#agentTimeout = agentTimeout;
    this.#schema = new BullmqSchema(connection.pool);
    this.#silence = new Silence(agentTimeout);
    this.#stopListening = connection.listen((payload) => {
      const [kind, id = ""] = payload?.split(" ") ?? ["moved"];
      if (kind === "moved" || kind === "progressed") this.#news.emit({ id, moved: kind === "moved" });
    });
  }

  /** Sends a message through a lane that has no jobs. */
  async check(): Promise<void> {
    await this.database.run((connection) =>
      connection.updateTable("jobs").set({ percent: 0 }).where("id", "=", 0).execute(),
    );
    await this.#inLane(CHECK_LANE, async ({ queue, worker }) => {
      const token = randomUUID();
      await queue.add("check", { id: "0", delivery: 0 }, { jobId: token, priority: 1, removeOnComplete: true });
      await (await worker.getNextJob(token, { block: false }))?.moveToCompleted(undefined, token, false);
    });
  }

  offer({ id, delivery, lane, specification: { priority } }: Ticket): Promise<void> {
    const options = { jobId: messageId({ id, delivery }), priority, removeOnComplete: true, removeOnFail: true };
    return this.#inLane(lane, async ({ queue }) => void (await queue.add("job", { id, delivery }, options)));
  }

  async take(head: Ticket): Promise<Delivery | undefined> {
    // In case whoever recorded the job died before offering it.
    await this.offer(head);
    const token = randomUUID();
    const job = await this.#inLane(head.lane, ({ worker }) => worker.getNextJob(token, { block: false }));
    return (
      job && {
        ...job.data,
        renew: () => this.#inLane(head.lane, async () => void (await job.extendLock(token, this.#agentTimeout))),
        release: () => this.#inLane(head.lane, async () => void (await job.moveToCompleted(undefined, token, false))),
      }
    );
  }

  async findLost(taken: readonly Ticket[], heads: readonly Ticket[]): Promise<Ticket[]> {
    const now = performance.now();
    await this.#closeLanes((lane) => now - lane.used > LANE_IDLE);
    for (const name of new Set([...taken, ...heads].map(({ lane }) => lane)))
      await this.#inLane(name, ({ worker }) => worker.getBackend().moveStalledJobsToWait());
    const lost: Ticket[] = [];
    // A lock also runs out when the database has been away or a clock steps, so the heartbeat must have stopped too.
    for (const ticket of this.#silence.among(taken)) {
      await this.#inLane(ticket.lane, async ({ queue }) => {
        if ((await queue.getJobState(messageId(ticket))) === "active") return;
        lost.push(ticket);
        await queue.remove(messageId(ticket));
      });
    }
    return lost;
  }

  announce({ id, moved }: JobNews): void {
    this.#connection.notify(`${moved ? "moved" : "progressed"} ${id}`);
  }

  onNews(listener: (news: JobNews) => void): Undo {
    return this.#news.on(listener);
  }

  /** The connection is its store's to close. */
  async close(): Promise<void> {
    this.#stopListening();
    await this.#closeLanes(() => true);
  }

  #inLane<T>(name: string, work: (lane: Lane) => Promise<T>): Promise<T> {
    return this.database.guard(async () => {
      await this.#schema.ready();
      const lane = this.#lanes.get(name) ?? this.#openLane(name);
      lane.used = performance.now();
      // BullMQ remembers a failure to connect for good, so such a lane is made anew.
      await Promise.all([lane.queue.waitUntilReady(), lane.worker.waitUntilReady()]).catch(async (error: unknown) => {
        await this.#closeLanes((other) => other === lane);
        throw error;
      });
      return work(lane);
    });
  }

  #openLane(name: string): Lane {
    const connection = poolForBullmq(this.#connection.pool);
    const timing = { lockDuration: this.#agentTimeout, stalledInterval: Math.ceil(this.#agentTimeout / 12) };
    const lane: Lane = {
      queue: new Queue(`mortise-${name}`, { connection, streams: { events: { maxLen: 100 } } }, withoutBlocking),
      worker: new Worker(`mortise-${name}`, null, { connection, autorun: false, ...timing }, withoutBlocking),
      used: 0,
    };
    lane.queue.on("error", () => {});
    lane.worker.on("error", () => {});
    this.#lanes.set(name, lane);
    return lane;
  }

  async #closeLanes(which: (lane: Lane) => boolean): Promise<void> {
    for (const [name, lane] of [...this.#lanes].filter(([, one]) => which(one))) {
      this.#lanes.delete(name);
      await Promise.allSettled([lane.queue.close(), lane.worker.close(true)]);
    }
  }
}
