import { randomUUID } from "node:crypto";
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Item } from "./items.js";
import type { Session } from "./session.js";

/** Something that is made from an item and never changes, such as a plot of a bioassay set. */
export async function cached(
  { lab }: Session,
  { id }: Item,
  key: string,
  make: () => Promise<string>,
): Promise<string> {
  const path = join(lab.cacheDirectory, String(id), encodeURIComponent(`cached-${key}`));
  const known = await readFile(path, "utf8").catch(() => undefined);
  if (known !== undefined) return known;
  const made = await make();
  await writeWhole(path, made);
  return made;
}

export async function writeWhole(path: string, content: string | Uint8Array): Promise<void> {
  const draft = join(dirname(path), `.${randomUUID()}`);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(draft, content);
  await rename(draft, path);
}
