import { MortiseError, messageOf } from "../../errors/errors.js";
import type { Connection, Dialect } from "./tables.js";

/** A database that is brought up to date at its first use, and whose failures are `MortiseError`s. */
export class Database {
  readonly #dialect: Dialect;
  /** What to call it in a message. It has no password. */
  readonly name: string;
  readonly #connection: Connection;

  #migrated: Promise<void> | undefined;

  constructor(connection: Connection, dialect: Dialect, name: string) {
    this.#connection = connection;
    this.#dialect = dialect;
    this.name = name;
  }

  run<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.guard(() => work(this.#connection));
  }

  /** Its first statement should write: SQLite does not wait for its lock in a transaction that has read. */
  transaction<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.guard(() => this.#connection.transaction().execute(work));
  }

  async guard<T>(work: () => Promise<T>): Promise<T> {
    try {
      await this.#migrate();
      return await work();
    } catch (cause) {
      if (cause instanceof MortiseError) throw cause;
      const code = String((cause as { code?: unknown } | undefined)?.code);
      const place = { file: this.name, cause };
      if (/^SQLITE_(NOTADB|CORRUPT)/.test(code)) {
        const reason = "The database is damaged. It is left as it is: restore it, or move it away to start afresh.";
        throw new MortiseError("STATE_DAMAGED", reason, place);
      }
      throw new MortiseError(
        "DATABASE_UNAVAILABLE",
        `The database cannot be used: ${messageOf(cause) || code}.`,
        place,
      );
    }
  }

  close(): Promise<void> {
    return this.#connection.destroy();
  }

  #migrate(): Promise<void> {
    this.#migrated ??= import("./migrate.js")
      .then(({ migrate }) => migrate(this.#connection, this.#dialect, this.name))
      .catch((error: unknown) => {
        this.#migrated = undefined;
        throw error;
      });
    return this.#migrated;
  }
}

export function isOutage(error: unknown): boolean {
  return error instanceof MortiseError && error.code === "DATABASE_UNAVAILABLE";
}

/** Ids are positive integers. Anything else matches no row. */
export function rowId(id: string): number {
  return /^[1-9]\d{0,8}$/.test(id) ? Number(id) : 0;
}

/** PostgreSQL refuses NUL in text, and SQLite ends the text there. */
export function storable(text: string): string {
  return text.replaceAll("\0", "\uFFFD");
}
