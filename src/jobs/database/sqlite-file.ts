import { closeSync, existsSync, openSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { CompiledQuery, QueryResult } from "kysely";
import Libsql from "libsql";
import { Queue } from "../../async/queue.js";
import { closedToOthers, fileIn, makeStateDirectory, takePermissions } from "../../system/permissions.js";

/** How long a statement waits for another process's lock. */
const PATIENCE = 15_000;
const LONGEST_PAUSE = 50;
const BEGIN_WRITING = "begin immediate";
const BEGIN_READING = "begin; select 1 from sqlite_master limit 1";

/** A transaction that has its lock. */
export interface SqliteTransaction {
  execute<R>(query: CompiledQuery): QueryResult<R>;
  commit(): void;
  /** Undoes whatever is not committed. It must be called, and can be repeated. */
  end(): void;
}

/**
 * A SQLite file that other processes use too. It is opened at the first use that succeeds.
 *
 * libsql never resets a prepared statement that has met a lock, and from then on the connection's writes look done but
 * are not committed. So locks are taken only by `exec`, which does clean up, and statements run under them. SQLite's
 * own wait for a lock would hold the event loop, so the waiting is done here.
 */
export class SqliteFile {
  readonly #path: string;
  readonly #writers = new Queue();
  /** Two, so that nobody who reads waits for somebody who writes. */
  readonly #connections = new Map<"reader" | "writer", Libsql.Database>();
  #closed = false;

  constructor(path: string) {
    this.#path = path;
  }

  read<R>(query: CompiledQuery): Promise<QueryResult<R>> {
    return whenFree(performance.now(), () => {
      const transaction = begin(this.#connection("reader"), BEGIN_READING);
      try {
        return transaction.execute<R>(query);
      } finally {
        transaction.end();
      }
    });
  }

  /** This process's writers get their turns in the order in which they asked. */
  beginWriting(): Promise<SqliteTransaction> {
    const asked = performance.now();
    return new Promise((resolve, reject) => {
      const turn = async (): Promise<void> => {
        const transaction = await whenFree(asked, () => begin(this.#connection("writer"), BEGIN_WRITING));
        await new Promise<void>((ended) => {
          const end = (): void => {
            ended();
            transaction.end();
          };
          resolve({ ...transaction, end });
        });
      };
      this.#writers.run(turn).catch(reject);
    });
  }

  /** Empties the log, which has the old content of pages. If another process is reading, it is written over later. */
  checkpoint(): Promise<void> {
    return this.#writers.run(() => void this.#connection("writer").exec("pragma wal_checkpoint(truncate)"));
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#writers.run(() => {
      for (const connection of this.#connections.values()) connection.close();
      this.#connections.clear();
    });
  }

  #connection(role: "reader" | "writer"): Libsql.Database {
    if (this.#closed) throw new Error("it is closed");
    const connection = this.#connections.get(role) ?? open(this.#path);
    this.#connections.set(role, connection);
    return connection;
  }
}

function open(path: string): Libsql.Database {
  if (!existsSync(path)) create(path);
  const connection = connect(path);
  try {
    connection.exec("pragma busy_timeout = 0; pragma journal_mode = wal; pragma synchronous = full");
    // A secret that was stored in clear must not be left in a free page.
    connection.exec("pragma secure_delete = on");
    // SQLite opens a file that it cannot write for reading, and such a connection stays so when the disk recovers.
    try {
      connection.exec(`${BEGIN_WRITING}; delete from format where 0`);
    } catch (error) {
      if (/^SQLITE_(READONLY|CORRUPT|NOTADB)/.test(codeOf(error))) throw error;
    }
    if (connection.inTransaction) connection.exec("rollback");
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

function connect(path: string): Libsql.Database {
  try {
    return new Libsql(path);
  } catch (error) {
    // libsql gives this failure no code.
    throw Object.assign(error as Error, { code: (error as { code?: string }).code || "SQLITE_CANTOPEN" });
  }
}

/** SQLite gives its other files the owner and mode of this one. */
function create(path: string): void {
  makeStateDirectory(dirname(path));
  const descriptor = openSync(path, "a");
  try {
    takePermissions(descriptor, closedToOthers(fileIn(statSync(dirname(path)))));
  } finally {
    closeSync(descriptor);
  }
}

function begin(connection: Libsql.Database, statement: string): SqliteTransaction {
  let ended = false;
  const end = (): void => {
    const due = !ended && connection.inTransaction;
    ended = true;
    if (due) connection.exec("rollback");
  };
  try {
    connection.exec(statement);
  } catch (error) {
    end();
    throw error;
  }
  return {
    execute<R>({ sql, parameters }: CompiledQuery): QueryResult<R> {
      const prepared = connection.prepare(sql);
      if (prepared.reader) return { rows: prepared.all(parameters) as R[] };
      return { rows: [], numAffectedRows: BigInt(prepared.run(parameters).changes) };
    },
    commit: () => void connection.exec("commit"),
    end,
  };
}

async function whenFree<T>(asked: number, attempt: () => T): Promise<T> {
  for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
    try {
      return attempt();
    } catch (error) {
      if (!codeOf(error).startsWith("SQLITE_BUSY") || performance.now() - asked > PATIENCE) throw error;
    }
    await sleep(pause);
  }
}

function codeOf(error: unknown): string {
  return String((error as { code?: unknown }).code);
}
