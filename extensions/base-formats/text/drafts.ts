import { randomUUID } from "node:crypto";
import { type FileHandle, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Control } from "./source.js";

export type Content = Iterable<string> | AsyncIterable<Uint8Array>;

/** Writes files under hidden names, and gives them their own, in order, only when all are whole. */
export async function writeWhole(
  files: readonly (readonly [path: string, content: Content])[],
  { signal }: Control = {},
): Promise<void> {
  const drafts = files.map(([path]) => join(dirname(path), `.${randomUUID()}.tmp`));
  const placed: string[] = [];
  const batch = Buffer.allocUnsafe(2 ** 18);
  try {
    for (const [index, [, content]] of files.entries()) {
      const handle = await open(drafts[index] as string, "wx");
      await write(handle, content, batch, signal).finally(() => handle.close());
    }
    for (const [index, [path]] of files.entries()) {
      await rename(drafts[index] as string, path);
      placed.push(path);
    }
  } catch (error) {
    for (const path of [...drafts, ...placed]) await rm(path, { force: true });
    throw error;
  }
}

/** Text goes through one buffer, so that writing leaves no garbage outside the heap. */
async function write(handle: FileHandle, content: Content, batch: Buffer, signal?: AbortSignal): Promise<void> {
  const append = (part: string | Uint8Array): Promise<void> => {
    signal?.throwIfAborted();
    return handle.appendFile(part);
  };
  if (Symbol.asyncIterator in content) {
    for await (const chunk of content) await append(chunk);
    return handle.sync();
  }
  let used = 0;
  for (const text of content) {
    const most = 3 * text.length;
    if (used + most > batch.length) {
      await append(batch.subarray(0, used));
      used = 0;
    }
    if (most > batch.length) await append(text);
    else used += batch.write(text, used);
  }
  await append(batch.subarray(0, used));
  return handle.sync();
}
