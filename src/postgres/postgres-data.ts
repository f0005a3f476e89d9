import { setTimeout } from "node:timers/promises";
import type { BundleData, Change, DataLock, DataRecord, Write } from "../storage/data.js";
import { recordSchema } from "../storage/data.js";
import { keptTooLong } from "../system/lock.js";
import { ownerToken } from "../system/owner.js";
import type { PostgresConnection } from "./connection.js";
import { explained } from "./data-tables.js";
import type { Lease } from "./pool.js";

const HEARTBEAT = 1000;
const HELD_UNTIL = "clock_timestamp() + interval '5 seconds'";
/** The most text in one statement, so that each is answered within the query's deadline. */
const STATEMENT_SIZE = 2 ** 21;

/**
 * A row for each entry. The lock is a mark in the bundle's row that lapses, and no open transaction: that would keep
 * one of the pool's few connections for as long as a bundle's own code runs.
 */
export class PostgresData implements BundleData {
  readonly #connection: PostgresConnection;
  readonly #id: string;

  constructor(connection: PostgresConnection, bundleId: string) {
    this.#connection = connection;
    this.#id = bundleId;
  }

  async record(): Promise<DataRecord | undefined> {
    const [text] = await this.#column("select record from mortise.storage_bundles where id = $1");
    return text ? recordSchema.parse(JSON.parse(text)) : undefined;
  }

  async get(scope: string, key: string): Promise<string | undefined> {
    const query = "select value from mortise.storage where bundle = $1 and scope = $2 and key = $3";
    return (await this.#column(query, scope, key))[0];
  }

  keys(scope: string, prefix: string): Promise<string[]> {
    const query =
      "select key from mortise.storage where bundle = $1 and scope = $2 and key >= $3 and starts_with(key, $3)";
    return this.#column(query, scope, prefix);
  }

  async entries(scope: string): Promise<Map<string, string>> {
    const query = "select json_build_array(key, value)::text from mortise.storage where bundle = $1 and scope = $2";
    return new Map((await this.#column(query, scope)).map((pair) => JSON.parse(pair)));
  }

  scopes(): Promise<string[]> {
    return this.#column("select distinct scope from mortise.storage where bundle = $1");
  }

  async lock(patience: number): Promise<DataLock> {
    const connection = this.#connection;
    const holder = ownerToken();
    const take = `insert into mortise.storage_bundles as old (id, holder, held_until) values ($1, $2, ${HELD_UNTIL})
      on conflict (id) do update set holder = $2, held_until = ${HELD_UNTIL}
      where old.holder is null or old.held_until < clock_timestamp() returning id`;
    for (const began = performance.now(); (await this.#column(take, holder)).length === 0; ) {
      const waited = performance.now() - began;
      if (waited > patience) throw keptTooLong(connection.database.name, patience);
      await setTimeout(2 + Math.random() * (waited < 2000 ? 20 : 200));
    }
    const set = (what: string): string => `update mortise.storage_bundles set ${what} where id = $1 and holder = $2`;
    const quietly = (what: string): Promise<unknown> => this.#column(set(what), holder).catch(() => {});
    const heartbeat = setInterval(quietly, HEARTBEAT, `held_until = ${HELD_UNTIL}`).unref();
    let isHeld = true;
    const commit = async (lease: Lease, change: Change): Promise<boolean> => {
      const values = [this.#id, holder, JSON.stringify(change.record)];
      if ((await lease.query(set("record = $3, holder = null"), values)).rowCount === 0) return false;
      await this.#apply(lease, change);
      return true;
    };
    return {
      async commit(change): Promise<boolean> {
        // From here on the row's own lock keeps others out, and would keep each heartbeat waiting.
        clearInterval(heartbeat);
        const isDone = await explained(connection, () =>
          connection.pool.transaction("select", (lease) => commit(lease, change)),
        );
        isHeld = false;
        return isDone;
      },
      async release(): Promise<void> {
        clearInterval(heartbeat);
        if (isHeld) await quietly("holder = null");
      },
    };
  }

  async #apply(lease: Lease, { isWhole, writes }: Change): Promise<void> {
    if (isWhole) await lease.query("delete from mortise.storage where bundle = $1", [this.#id]);
    const statement = `with given (scope, key, value) as (select * from unnest($2::text[], $3::text[], $4::text[])),
      removed as (delete from mortise.storage old using given
        where given.value is null and bundle = $1 and old.scope = given.scope and old.key = given.key)
      insert into mortise.storage select $1, scope, key, value from given where value is not null
      on conflict (bundle, scope, key) do update set value = excluded.value`;
    for (const part of inParts(writes))
      await lease.query(statement, [this.#id, ...[0, 1, 2].map((column) => part.map((write) => write[column]))]);
  }

  /** `$1` is the bundle's id. */
  async #column(text: string, ...values: string[]): Promise<string[]> {
    const { rows } = await explained(this.#connection, () => this.#connection.pool.query(text, [this.#id, ...values]));
    return rows.map((row) => Object.values(row)[0] as string);
  }
}

function* inParts(writes: readonly Write[]): Generator<readonly Write[]> {
  let [start, size] = [0, 0];
  for (const [index, [scope, key, text]] of writes.entries()) {
    size += 100 + scope.length + key.length + (text?.length ?? 0);
    if (size < STATEMENT_SIZE && index < writes.length - 1) continue;
    yield writes.slice(start, index + 1);
    [start, size] = [index + 1, 0];
  }
}
