import { Kysely, PostgresDialect, type PostgresPool } from "kysely";
import { Emitter, type Undo } from "../async/emitter.js";
import { silentLogger } from "../errors/silent-logger.js";
import { Database } from "../jobs/database/database.js";
import type { Tables } from "../jobs/database/tables.js";
import { Address } from "./address.js";
import { CHANNEL, Listener } from "./listener.js";
import { nameOf, type PostgresOptions } from "./options.js";
import { Pool } from "./pool.js";

/** One process's way into the database. It connects when it is used, and again after any failure. */
export class PostgresConnection {
  readonly database: Database;
  readonly pool: Pool;
  readonly #startListening: () => Listener;
  readonly #notifications = new Emitter<string | undefined>("notification", silentLogger);
  #listener: Listener | undefined;
  #closed = false;

  constructor(url: string, { directUrl, pg }: PostgresOptions) {
    this.pool = new Pool(new Address(url, pg));
    this.#startListening = () =>
      new Listener(new Address(directUrl || url, pg), Boolean(directUrl), (one) => this.#notifications.emit(one));
    const dialect = new PostgresDialect({ pool: this.pool as unknown as PostgresPool });
    this.database = new Database(new Kysely<Tables>({ dialect }).withSchema("mortise"), "postgres", nameOf(url));
  }

  /** A hint for every process, this one too. Losing it costs only time. */
  notify(payload: string): void {
    if (this.#closed) return;
    this.pool.query("select pg_notify($1, $2)", [CHANNEL, payload]).catch(() => {});
    if (!this.#listener?.listening) this.#notifications.emit(payload);
  }

  /** `undefined` stands for whatever was missed while the connection was down. */
  listen(listener: (payload: string | undefined) => void): Undo {
    if (!this.#closed) this.#listener ??= this.#startListening();
    return this.#notifications.on(listener);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#listener?.close();
    await this.pool.end().catch(() => {});
  }
}
