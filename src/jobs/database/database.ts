import { Emitter, type Undo } from "../../async/emitter.js";
import { MortiseError } from "../../errors/errors.js";
import { silentLogger } from "../../errors/silent-logger.js";
import { databaseFailure } from "./failure.js";
import type { Connection, Dialect } from "./tables.js";

/** A database that is brought up to date at its first use, and whose failures are `MortiseError`s. */
export class Database {
  readonly #dialect: Dialect;
  /** What to call it in a message. It has no password. */
  readonly name: string;
  /** Does what it can to leave no trace on disk of what has been overwritten. */
  readonly checkpoint: () => Promise<void>;
  readonly #connection: Connection;
  readonly #failures = new Emitter<MortiseError>("failure", silentLogger);
  #migrated: Promise<void> | undefined;
  /** Damage that was found after opening. Writing on could spread it. */
  #damage: MortiseError | undefined;

  constructor(connection: Connection, dialect: Dialect, name: string, checkpoint = async (): Promise<void> => {}) {
    this.checkpoint = checkpoint;
    this.#connection = connection;
    this.#dialect = dialect;
    this.name = name;
  }

  run<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.guard(() => work(this.#connection));
  }

  transaction<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.guard(() => this.#connection.transaction().execute(work));
  }

  async guard<T>(work: () => Promise<T>): Promise<T> {
    if (this.#damage) throw this.#damage;
    await this.#migrate().catch((cause: unknown) => Promise.reject(this.#fail(cause)));
    try {
      return await work();
    } catch (cause) {
      if (cause instanceof MortiseError) throw cause;
      const failure = this.#fail(cause);
      if (failure.code === "STATE_DAMAGED") this.#damage = failure;
      throw failure;
    }
  }

  /** Hears of every failure that is the database's, and not a refusal of the work's own. */
  onFailure(listener: (failure: MortiseError) => void): Undo {
    return this.#failures.on(listener);
  }

  close(): Promise<void> {
    return this.#connection.destroy();
  }

  #fail(cause: unknown): MortiseError {
    const failure = cause instanceof MortiseError ? cause : databaseFailure(cause, this.name);
    this.#failures.emit(failure);
    return failure;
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
