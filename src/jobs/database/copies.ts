import { createReadStream } from "node:fs";
import { MortiseError } from "../../errors/errors.js";
import type { Store } from "../../store/store.js";
import type { Database } from "./database.js";
import type { Connection } from "./tables.js";

export type Pieces = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** A row is read whole, so a large bundle is kept in many. Readers take rows of any size. */
const PART_BYTES = 2 ** 20;
/** Longer than anything takes from putting a copy to recording what needs it. */
const KEPT_UNUSED = 60 * 60 * 1000;

export async function* piecesOfCopy(store: Store, hash: string): AsyncGenerator<Uint8Array, void> {
  yield* createReadStream((await store.locateCopy(hash)).copy, { highWaterMark: PART_BYTES });
}

/** Keeps a bundle's bytes under its content hash. Call it in a transaction. `read` is called only if it is new. */
export async function putCopy(connection: Connection, hash: string, read: () => Pieces): Promise<void> {
  const used = Date.now();
  await connection
    .insertInto("copies")
    .values({ hash, used })
    .onConflict((conflict) => conflict.column("hash").doUpdateSet({ used }))
    .execute();
  if (await connection.selectFrom("copy_parts").select("part").where("hash", "=", hash).limit(1).executeTakeFirst())
    return;
  let part = 0;
  for await (const piece of read()) {
    for (let at = 0; at < piece.length; at += PART_BYTES) {
      const bytes = Buffer.from(piece.buffer, piece.byteOffset + at, Math.min(PART_BYTES, piece.length - at));
      await connection.insertInto("copy_parts").values({ hash, part: part++, bytes }).execute();
    }
  }
}

export async function* readCopy(database: Database, hash: string): AsyncGenerator<Uint8Array, void> {
  for (let part = 0; ; part++) {
    const row = await database.run((connection) =>
      connection
        .selectFrom("copy_parts")
        .select("bytes")
        .where("hash", "=", hash)
        .where("part", "=", part)
        .executeTakeFirst(),
    );
    if (row) yield new Uint8Array(row.bytes);
    else if (part > 0) return;
    else throw new MortiseError("STATE_DAMAGED", `The database no longer has the bundle whose hash is ${hash}.`);
  }
}

/** Deletes the copies whose hash is in no unfinished job and no document. Call it in a transaction. */
export async function pruneCopies(connection: Connection): Promise<void> {
  const deleted = await connection
    .deleteFrom("copies")
    .where("used", "<", Date.now() - KEPT_UNUSED)
    .where(({ eb, exists, not, or, selectFrom, val }) => {
      const pattern = eb(eb(val("%"), "||", eb.ref("copies.hash")), "||", "%");
      const jobs = selectFrom("jobs").select("id").where("status", "in", ["WAITING", "PREPARING", "EXECUTING"]);
      const documents = selectFrom("documents").select("name").where("name", "=", "uploads");
      return not(
        or([exists(jobs.where("specification", "like", pattern)), exists(documents.where("text", "like", pattern))]),
      );
    })
    .returning("hash")
    .execute();
  for (const { hash } of deleted) await connection.deleteFrom("copy_parts").where("hash", "=", hash).execute();
}
