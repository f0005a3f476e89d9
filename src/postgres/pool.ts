import pg from "pg";
import { type Address, NoAnswer } from "./address.js";

/** A connection that one user has until it calls `release`. */
export interface Lease {
  query(text: string, values?: readonly unknown[]): Promise<pg.QueryResult>;
  release(): void;
}

/** The server is shutting down, or has become a standby. A new connection may find the new primary. */
const WRONG_SERVER = /^(08|57P|25006)/;

/**
 * Connections that carry no state from one transaction to the next, so that a pooler may share them with the
 * application. One that has failed is never used again.
 */
export class Pool {
  readonly #address: Address;
  readonly #idle = new Set<pg.Client>();
  #pool: pg.Pool | undefined;
  #ending: Promise<void> | undefined;

  constructor(address: Address) {
    this.#address = address;
  }

  async connect(): Promise<Lease> {
    if (this.#ending) throw new Error("it is closed");
    this.#pool ??= this.#open();
    const pooled = await this.#pool.connect();
    const client = pooled as unknown as pg.Client;
    this.#idle.delete(client);
    let broken: unknown;
    return {
      query: async (text, values) => {
        if (broken) throw broken;
        try {
          return await this.#address.query(client, text === "begin" ? this.#begin : text, values);
        } catch (error) {
          const { severity, code = "" } = error as pg.DatabaseError;
          if (severity === undefined || WRONG_SERVER.test(code)) broken = error;
          // The others lead the same way, and each would take as long to find that out.
          if (error instanceof NoAnswer) for (const other of this.#idle) other.connection.stream.destroy();
          throw error;
        }
      },
      release: () => {
        if (!broken) this.#idle.add(client);
        pooled.release(Boolean(broken));
      },
    };
  }

  async query(text: string, values?: readonly unknown[]): Promise<pg.QueryResult> {
    const lease = await this.connect();
    return lease.query(text, values).finally(lease.release);
  }

  /** `settings` are statements that hold for the transaction only. */
  async transaction<T>(settings: string, work: (lease: Lease) => Promise<T>): Promise<T> {
    const lease = await this.connect();
    try {
      await lease.query(`${this.#begin}; ${settings}`);
      const result = await work(lease);
      await lease.query("commit");
      return result;
    } catch (error) {
      await lease.query("rollback").catch(() => {});
      throw error;
    } finally {
      lease.release();
    }
  }

  end(): Promise<void> {
    this.#ending ??= this.#pool?.end() ?? Promise.resolve();
    return this.#ending;
  }

  /** The server frees the locks of a process that has been cut off in mid-transaction. */
  get #begin(): string {
    return `begin; set local idle_in_transaction_session_timeout = ${this.#address.timeout}`;
  }

  #open(): pg.Pool {
    const pool = new pg.Pool({ max: 5, allowExitOnIdle: true, ...this.#address.config() });
    // A broken connection also fails its query, which is where that is dealt with.
    pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
    return pool.on("remove", (client) => this.#idle.delete(client as unknown as pg.Client));
  }
}
