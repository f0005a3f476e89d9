import { MortiseError } from "../../errors/errors.js";
import type { Connection } from "./tables.js";

/** A row is read whole, so a large bundle is kept in many. */
const PART_BYTES = 4 * 2 ** 20;
/** Longer than anything takes from putting a copy to recording what needs it. */
const KEPT_UNUSED = 60 * 60 * 1000;

/** Keeps a bundle's bytes under its content hash. Call it in a transaction. `read` is called only if it is new. */
export async function putCopy(connection: Connection, hash: string, read: () => Promise<Uint8Array>): Promise<void> {
  const used = Date.now();
  await connection
    .insertInto("copies")
    .values({ hash, used })
    .onConflict((conflict) => conflict.column("hash").doUpdateSet({ used }))
    .execute();
  if (await connection.selectFrom("copy_parts").select("part").where("hash", "=", hash).limit(1).executeTakeFirst())
    return;
  const all = await read();
  for (let part = 0; part * PART_BYTES < all.length; part++) {
    const bytes = Buffer.from(all.subarray(part * PART_BYTES, (part + 1) * PART_BYTES));
    await connection.insertInto("copy_parts").values({ hash, part, bytes }).execute();
  }
}

export async function readCopy(connection: Connection, hash: string): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  for (;;) {
    const row = await connection
      .selectFrom("copy_parts")
      .select("bytes")
      .where("hash", "=", hash)
      .where("part", "=", parts.length)
      .executeTakeFirst();
    if (!row) break;
    parts.push(new Uint8Array(row.bytes));
  }
  if (parts.length > 0) return Buffer.concat(parts);
  throw new MortiseError("STATE_DAMAGED", `The database no longer has the bundle whose hash is ${hash}.`);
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
