import { Kysely, PostgresDialect } from "kysely";
import pg from "pg";
import type { Undo } from "../async/emitter.js";
import { Database } from "../jobs/database/database.js";
import type { Tables } from "../jobs/database/tables.js";

const CHANNEL = "mortise";
const CONNECT_TIMEOUT = 3000;
const QUERY_TIMEOUT = 15_000;
const RECONNECT_DELAY = 500;

/** `undefined` stands for whatever was missed while the connection was down. */
type Listener = (payload: string | undefined) => void;

/** One process's way into the database. It connects when it is used, and again after any failure. */
export class PostgresConnection {
  readonly database: Database;
  readonly pool: pg.Pool;
  readonly #config: pg.ClientConfig;
  readonly #listeners = new Set<Listener>();
  #listening: pg.Client | undefined;
  #retry: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(url: string, name: string) {
    this.#config = {
      connectionString: url,
      connectionTimeoutMillis: CONNECT_TIMEOUT,
      query_timeout: QUERY_TIMEOUT,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
    };
    this.pool = new pg.Pool({
      ...this.#config,
      max: 5,
      allowExitOnIdle: true,
      // BullMQ names its tables bare. Ours always have their schema.
      onConnect: (client) => client.query("set search_path = bullmq; set idle_in_transaction_session_timeout = 60000"),
    });
    // A broken connection also fails its query, which is where that is dealt with.
    this.pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
    const connection = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: this.pool }) }).withSchema("mortise");
    this.database = new Database(connection, "postgres", name);
  }

  /** A hint for the other processes. Losing it costs only time. */
  notify(payload: string): void {
    if (!this.#closed) this.pool.query("select pg_notify($1, $2)", [CHANNEL, payload]).catch(() => {});
  }

  listen(listener: Listener): Undo {
    this.#listeners.add(listener);
    if (!this.#listening && !this.#retry) this.#connect();
    return () => void this.#listeners.delete(listener);
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#retry);
    await Promise.allSettled([this.#listening?.end(), this.pool.end()]);
  }

  #connect(): void {
    if (this.#closed) return;
    const client = new pg.Client(this.#config);
    const tell = (payload?: string): void => {
      for (const listener of this.#listeners) listener(payload);
    };
    const lost = (): void => {
      if (this.#listening !== client || this.#closed) return;
      this.#listening = undefined;
      client.end().catch(() => {});
      this.#retry = setTimeout(() => this.#connect(), RECONNECT_DELAY);
    };
    this.#retry = undefined;
    this.#listening = client;
    client.on("notification", ({ payload }) => tell(payload));
    client.on("error", lost).on("end", lost);
    client
      .connect()
      .then(() => client.query(`listen ${CHANNEL}`))
      .then(() => tell(), lost);
  }
}
