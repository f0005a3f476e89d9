import pg from "pg";
import { withDeadline } from "../async/deadline.js";

const DEFAULTS = { connectionTimeoutMillis: 3000, keepAlive: true, keepAliveInitialDelayMillis: 10_000 };
const QUERY_TIMEOUT = 15_000;

/** A query that got no answer. Its connection is in an unknown state. */
export class NoAnswer extends Error {}

/** How to reach a server. */
export class Address {
  /** Milliseconds that a query may take. */
  readonly timeout: number;
  readonly #url: string;
  readonly #options: pg.PoolConfig;

  constructor(url: string, { query_timeout = QUERY_TIMEOUT, ...options }: pg.PoolConfig = {}) {
    this.timeout = query_timeout;
    this.#url = url;
    this.#options = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  }

  /** It throws if the URL names a certificate that cannot be read. */
  config(): pg.PoolConfig {
    if (Object.keys(this.#options).length === 0) return { ...DEFAULTS, connectionString: this.#url };
    // pg lets a URL override the options, even with the password that it lacks. So it is given as options too.
    const parsed = new pg.Client(this.#url) as pg.Client & { connectionParameters: pg.ClientConfig };
    return { ...DEFAULTS, ...parsed.connectionParameters, password: parsed.password, ...this.#options };
  }

  /** pg's own timeout leaves the connection in use, though nothing more may ever come through it. */
  async query(client: pg.Client, text: string, values?: readonly unknown[]): Promise<pg.QueryResult> {
    try {
      const results = await withDeadline(client.query(text, values as unknown[]), this.timeout, "A query");
      return [results].flat().at(-1) as pg.QueryResult;
    } catch (error) {
      if ((error as { code?: unknown }).code !== "TIMEOUT") throw error;
      hangUp(client);
      throw new NoAnswer(`it did not answer in ${this.timeout} ms`);
    }
  }
}

/** Closes a connection without waiting for a server that may be gone. */
export function hangUp(client: pg.Client): void {
  client.end().catch(() => {});
  client.connection.stream.destroy();
}
