import {
  assertSchemaCompatibility,
  LATEST_SCHEMA_VERSION,
  type PostgresConnectionOptions,
  runMigrations,
} from "bullmq";
import { TAKE_MIGRATION_TURN } from "../jobs/database/migrate.js";
import type { Lease, Pool } from "./pool.js";

/** Each try may hold up the other replicas for a moment. */
const RETRY_AFTER = 3000;

const STATE = `select current_setting('server_encoding') as encoding,
  exists (select from pg_namespace where nspname = 'bullmq') as "hasSchema",
  exists (select from pg_tables where schemaname = 'bullmq' and tablename = 'migration') as "hasLedger"`;

/** BullMQ names its tables bare, so each of its queries gets a transaction with the search path that it expects. */
export function poolForBullmq(pool: Pool): PostgresConnectionOptions {
  const adapted = {
    query: (text: string, values?: readonly unknown[]) =>
      pool.transaction("set local search_path = bullmq", (lease) => lease.query(text, values)),
    connect: () => pool.connect(),
    end: () => pool.end(),
    on: () => adapted,
  };
  return adapted as unknown as PostgresConnectionOptions;
}

/** BullMQ's tables. Its migration locks a table even when it has nothing to do, so it is run only when it has. */
export class BullmqSchema {
  readonly #pool: Pool;
  #ready: Promise<void> | undefined;
  #retryAt = Number.POSITIVE_INFINITY;

  constructor(pool: Pool) {
    this.#pool = pool;
  }

  ready(): Promise<void> {
    if (this.#ready && performance.now() < this.#retryAt) return this.#ready;
    this.#retryAt = Number.POSITIVE_INFINITY;
    this.#ready = this.#migrate().catch((error: unknown) => {
      this.#retryAt = performance.now() + ((error as { code?: unknown }).code === "55P03" ? RETRY_AFTER : 0);
      throw error;
    });
    return this.#ready;
  }

  async #migrate(): Promise<void> {
    if ((await stateOf(this.#pool)).isCurrent) return;
    // BullMQ's own BEGIN is then ignored, and its COMMIT ends this transaction.
    await this.#pool.transaction(TAKE_MIGRATION_TURN, async (lease) => {
      const { isCurrent, hasSchema } = await stateOf(lease);
      if (isCurrent) return;
      // Even with "if not exists", that takes a privilege which a role whose schema was made for it need not have.
      const isNeedless = (text: string): boolean => hasSchema && text.startsWith("CREATE SCHEMA IF NOT EXISTS");
      await runMigrations({ query: (text, values) => lease.query(isNeedless(text) ? "select" : text, values) });
    });
  }
}

async function stateOf(client: Pick<Lease, "query">): Promise<{ isCurrent: boolean; hasSchema: boolean }> {
  const [{ encoding, hasSchema, hasLedger }] = (await client.query(STATE)).rows;
  // SQL_ASCII stores any bytes as they are.
  if (encoding !== "UTF8" && encoding !== "SQL_ASCII")
    throw new Error(`its encoding is ${encoding}, and jobs need a database that was created with the encoding UTF8`);
  return { hasSchema, isCurrent: hasLedger && (await assertSchemaCompatibility(client)) >= LATEST_SCHEMA_VERSION };
}
