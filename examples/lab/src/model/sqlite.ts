import { setTimeout as sleep } from "node:timers/promises";
import { type CompiledQuery, type DatabaseConnection, type Driver, type QueryResult, SqliteDialect } from "kysely";
import type Libsql from "libsql";

const GIVE_UP_AFTER = 15_000;
const WRITE_LOCK = "begin immediate";
const READ_LOCK = "begin; select count(*) from sqlite_master";

/**
 * SQLite for a server whose jobs write to the same file. Every statement runs under a lock that was taken by `exec`,
 * because libsql stops committing on a connection where a prepared statement has met a lock. The wait for a lock is a
 * timer's, so other requests are served meanwhile.
 */
export class SharedSqliteDialect extends SqliteDialect {
  readonly #file: string;

  constructor(file: string) {
    super({ database: () => Promise.reject(new Error("The driver opens its own connections.")) });
    this.#file = file;
  }

  override createDriver(): Driver {
    const connections = new Connections(this.#file);
    return {
      init: () => connections.load(),
      acquireConnection: async () => new Turn(connections),
      beginTransaction: (turn: Turn) => turn.lock(WRITE_LOCK),
      commitTransaction: async (turn: Turn) => turn.unlock("commit"),
      rollbackTransaction: async (turn: Turn) => turn.unlock("rollback"),
      releaseConnection: async () => {},
      destroy: async () => connections.close(),
    };
  }
}

class Connections {
  readonly #file: string;
  readonly #free: Libsql.Database[] = [];
  #type!: typeof Libsql;

  constructor(file: string) {
    this.#file = file;
  }

  async load(): Promise<void> {
    this.#type = (await import("libsql")).default;
  }

  /** Undefined if somebody else has the lock. */
  take(lock: string, lastTry: boolean): Libsql.Database | undefined {
    const connection = this.#free.pop() ?? new this.#type(this.#file);
    try {
      connection.exec(`pragma busy_timeout = 0; pragma journal_mode = wal; pragma foreign_keys = on; ${lock}`);
      return connection;
    } catch (error) {
      this.giveBack(connection);
      if (lastTry || !(error as { code?: string }).code?.startsWith("SQLITE_BUSY")) throw error;
      return undefined;
    }
  }

  giveBack(connection: Libsql.Database): void {
    if (connection.inTransaction) connection.exec("rollback");
    this.#free.push(connection);
  }

  close(): void {
    for (const connection of this.#free.splice(0)) connection.close();
  }
}

class Turn implements DatabaseConnection {
  readonly #connections: Connections;
  #locked: Libsql.Database | undefined;

  constructor(connections: Connections) {
    this.#connections = connections;
  }

  async lock(lock: string, whenLocked = (): void => {}): Promise<void> {
    for (const began = performance.now(); ; await sleep(5 + Math.random() * 20)) {
      this.#locked = this.#connections.take(lock, performance.now() - began > GIVE_UP_AFTER);
      if (this.#locked) return whenLocked();
    }
  }

  unlock(how: "commit" | "rollback"): void {
    const connection = this.#locked;
    this.#locked = undefined;
    try {
      if (how === "commit") connection?.exec(how);
    } finally {
      if (connection) this.#connections.giveBack(connection);
    }
  }

  async executeQuery<R>(query: CompiledQuery): Promise<QueryResult<R>> {
    if (this.#locked) return this.#execute(query);
    let result: QueryResult<R> = { rows: [] };
    // With no wait between taking the lock and letting it go, a burst of requests needs only one connection.
    await this.lock(query.query.kind === "SelectQueryNode" ? READ_LOCK : WRITE_LOCK, () => {
      try {
        result = this.#execute(query);
        this.unlock("commit");
      } finally {
        this.unlock("rollback");
      }
    });
    return result;
  }

  async *streamQuery<R>(query: CompiledQuery): AsyncIterableIterator<QueryResult<R>> {
    yield await this.executeQuery<R>(query);
  }

  #execute<R>({ sql, parameters }: CompiledQuery): QueryResult<R> {
    const statement = (this.#locked as Libsql.Database).prepare(sql);
    if (statement.reader) return { rows: statement.all(parameters) as R[] };
    const { changes, lastInsertRowid } = statement.run(parameters);
    return { rows: [], numAffectedRows: BigInt(changes), insertId: BigInt(lastInsertRowid) };
  }
}
