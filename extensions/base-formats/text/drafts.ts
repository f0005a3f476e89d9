import { randomUUID } from "node:crypto";
import { type FileHandle, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Control } from "./source.js";

export type Content = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

const BATCH = 2 ** 16;

/** Writes files under hidden names, and gives them their own, in order, only when all are whole. */
export async function writeWhole(
  files: readonly (readonly [path: string, content: Content])[],
  { signal }: Control = {},
): Promise<void> {
  const drafts = files.map(([path]) => join(dirname(path), `.${randomUUID()}.tmp`));
  const placed: string[] = [];
  try {
    for (const [index, [, content]] of files.entries()) {
      const handle = await open(drafts[index] as string, "wx");
      await write(handle, content, signal).finally(() => handle.close());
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

async function write(handle: FileHandle, content: Content, signal: AbortSignal | undefined): Promise<void> {
  let batch = "";
  const flush = async (): Promise<void> => {
    signal?.throwIfAborted();
    await handle.appendFile(batch);
    batch = "";
  };
  for await (const part of content) {
    if (typeof part === "string") batch += part;
    if (typeof part !== "string" || batch.length >= BATCH) await flush();
    if (typeof part !== "string") await handle.appendFile(part);
  }
  await flush();
  await handle.sync();
}
