import { readUrl } from "mortise/app";
import { insertItem, mayCreate } from "./changes.js";
import type { Item } from "./items.js";
import { LabError } from "./lab-error.js";
import { hostOf, inTransaction, type Session } from "./session.js";

const MOST_FILE_BYTES = 100 * 2 ** 20;

export interface NewFile {
  readonly name: string;
  /** Its bytes, or the URL at which a connection manager finds them. */
  readonly content: Uint8Array | string;
  /** Files that were uploaded together, such as those of a BFS, share one. */
  readonly folder?: string;
}

/** Checks what can be checked before a transaction begins: a URL is read once, to see that it can be. */
async function prepareFile(session: Session, file: NewFile): Promise<NewFile & { readonly size: number }> {
  const { name, content } = file;
  if (!mayCreate(session, "file")) throw new LabError(403, "You may not add files.");
  if (!/^(?!\.\.?$)[^/\\\p{Cc}]+$/u.test(name.trim()) || Buffer.byteLength(name) > 255)
    throw new LabError(400, `${JSON.stringify(name)} cannot name a file.`);
  const { length: size } = typeof content === "string" ? await download(session, content) : content;
  if (size > MOST_FILE_BYTES) throw tooLarge();
  return { ...file, size };
}

export async function addFiles(session: Session, files: readonly NewFile[]): Promise<Item<"file">[]> {
  const prepared = await Promise.all(files.map((file) => prepareFile(session, file)));
  return inTransaction(session, async (inside) => {
    const items: Item<"file">[] = [];
    for (const { name, content, folder, size } of prepared) {
      const url = typeof content === "string" ? content : undefined;
      const item = await insertItem(inside, "file", { name, fields: { size, url, folder } });
      if (typeof content !== "string")
        await inside.db
          .insertInto("contents")
          .values({ file_id: item.id, bytes: Buffer.from(content) })
          .execute();
      items.push(item);
    }
    return items;
  });
}

export async function readFile(session: Session, { id, fields: { url } }: Item<"file">): Promise<Uint8Array> {
  if (url !== undefined) return download(session, url);
  const row = await session.db
    .selectFrom("contents")
    .select("bytes")
    .where("file_id", "=", id)
    .executeTakeFirstOrThrow();
  return new Uint8Array(row.bytes);
}

/** It is saved, never shown, whatever it holds. */
export function attachment(name: string, body: ConstructorParameters<typeof Response>[0]): Response {
  const encoded = encodeURIComponent(Buffer.from(name).toString()).replace(
    /['()*]/g,
    (one) => `%${one.charCodeAt(0).toString(16)}`,
  );
  return new Response(body, {
    headers: {
      "content-type": "application/octet-stream",
      "content-disposition": `attachment; filename*=UTF-8''${encoded}`,
    },
  });
}

/** Stops at the limit, whatever the sender says of the size. */
export async function collect(
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  most = MOST_FILE_BYTES,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > most) throw tooLarge(most);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function download(session: Session, url: string): Promise<Uint8Array> {
  return readUrl(hostOf(session), url, ({ body, size = 0 }) =>
    size > MOST_FILE_BYTES ? Promise.reject(tooLarge()) : collect(body),
  );
}

function tooLarge(most = MOST_FILE_BYTES): LabError {
  return new LabError(413, `That is more than ${most / 2 ** 20} MB, which is the limit.`);
}
