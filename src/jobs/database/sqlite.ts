import {
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  Kysely,
  type QueryResult,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from "kysely";
import { Database } from "./database.js";
import { SqliteFile, type SqliteTransaction } from "./sqlite-file.js";
import type { Tables } from "./tables.js";

/** Nothing is opened until it is used. */
export function openSqlite(path: string): Database {
  const file = new SqliteFile(path);
  const driver: Driver = {
    init: async () => {},
    acquireConnection: async () => new Session(file),
    beginTransaction: (session: Session) => session.begin(),
    commitTransaction: async (session: Session) => session.commit(),
    rollbackTransaction: async (session: Session) => session.end(),
    releaseConnection: async (session: Session) => session.end(),
    destroy: () => file.close(),
  };
  const connection = new Kysely<Tables>({
    dialect: {
      createDriver: () => driver,
      // Otherwise Kysely 0.29 would have every query wait for the one before.
      createAdapter: () => Object.defineProperty(new SqliteAdapter(), "supportsMultipleConnections", { value: true }),
      createQueryCompiler: () => new SqliteQueryCompiler(),
      createIntrospector: (database) => new SqliteIntrospector(database),
    },
  });
  return new Database(connection, "sqlite", path, () => file.checkpoint());
}

/** One statement, or one transaction. */
class Session implements DatabaseConnection {
  readonly #file: SqliteFile;
  #transaction: SqliteTransaction | undefined;

  constructor(file: SqliteFile) {
    this.#file = file;
  }

  async begin(): Promise<void> {
    this.#transaction = await this.#file.beginWriting();
  }

  commit(): void {
    this.#transaction?.commit();
  }

  end(): void {
    this.#transaction?.end();
  }

  async executeQuery<R>(query: CompiledQuery): Promise<QueryResult<R>> {
    if (this.#transaction) return this.#transaction.execute(query);
    if (query.query.kind === "SelectQueryNode") return this.#file.read(query);
    const own = await this.#file.beginWriting();
    try {
      const result = own.execute<R>(query);
      own.commit();
      return result;
    } finally {
      own.end();
    }
  }

  async *streamQuery<R>(query: CompiledQuery): AsyncIterableIterator<QueryResult<R>> {
    yield await this.executeQuery<R>(query);
  }
}
