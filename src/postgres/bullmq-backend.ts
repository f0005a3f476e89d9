import { randomUUID } from "node:crypto";
import {
  createPostgresBackend,
  type PostgresConnectionOptions,
  type PostgresQueueBackend,
  Queue,
  runMigrations,
  Worker,
} from "bullmq";
import { Emitter, type Undo } from "../async/emitter.js";
import { silentLogger } from "../errors/silent-logger.js";
import type { Ticket } from "../jobs/database/job-records.js";
import type { Delivery, JobBackend, JobNews } from "../jobs/queue/backend.js";
import type { PostgresConnection } from "./connection.js";

type Message = Pick<Ticket, "id" | "delivery">;

/** BullMQ cannot filter what a worker gets, so each lane of jobs is a queue of its own. */
interface Lane {
  readonly queue: Queue<Message, void, string, Message, void, string, PostgresQueueBackend, PostgresConnectionOptions>;
  readonly worker: Worker<Message, void, string, PostgresQueueBackend, number, PostgresConnectionOptions>;
  used: number;
}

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
  #migrated: Promise<unknown> | undefined;
  /** Since when the database has answered, and when it last did. */
  #reachable = { since: 0, until: Number.NEGATIVE_INFINITY };

  constructor(connection: PostgresConnection, agentTimeout: number) {
    this.database = connection.database;
    this.#connection = connection;
    this.#agentTimeout = agentTimeout;
    // Each lane listens for the pool's errors.
    connection.pool.setMaxListeners(0);
    this.#stopListening = connection.listen((payload) => {
      if (payload === undefined) this.#reachable.since = performance.now();
      const [kind, id = ""] = payload?.split(" ") ?? ["moved"];
      if (kind === "moved" || kind === "progressed") this.#news.emit({ id, moved: kind === "moved" });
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
    const since = now - this.#reachable.until > this.#agentTimeout / 2 ? now : this.#reachable.since;
    this.#reachable = { since, until: now };
    await this.#closeLanes((lane) => now - lane.used > LANE_IDLE);
    // When the database has been away, every lock has run out. Living agents get time to renew theirs.
    if (now - since < this.#agentTimeout / 2) return [];
    for (const name of new Set([...taken, ...heads].map(({ lane }) => lane)))
      await this.#inLane(name, ({ worker }) => worker.getBackend().moveStalledJobsToWait());
    const lost: Ticket[] = [];
    for (const ticket of taken) {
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
      await this.#migrate();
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

  #migrate(): Promise<unknown> {
    this.#migrated ??= this.#connection.pool
      .connect()
      .then((client) => runMigrations(client).finally(() => client.release()))
      .catch((error: unknown) => {
        this.#migrated = undefined;
        throw error;
      });
    return this.#migrated;
  }

  #openLane(name: string): Lane {
    const connection = this.#connection.pool;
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
