import { randomUUID } from "node:crypto";
import { mkdir, open, readdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { locate, MortiseError, messageOf } from "../../registry/errors.js";

/** Writes `draft` and renames it to `path`, so that `path` is the old file or the new one whatever happens. */
export async function replaceFile(
  path: string,
  draft: string,
  data: string | Uint8Array,
  { sync = true } = {},
): Promise<void> {
  try {
    const handle = await open(draft, "w");
    try {
      await handle.writeFile(data);
      if (sync) await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
  if (sync) await syncFolder(dirname(path));
}

async function syncFolder(folder: string): Promise<void> {
  // Windows and some network file systems cannot sync a folder. The rename has happened all the same.
  const handle = await open(folder, "r").catch(() => undefined);
  await handle?.sync().catch(() => {});
  await handle?.close();
}

export function isAbsent(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === "ENOENT";
}

/** For `.catch`: a missing file gives undefined. */
export function ifAbsent(error: unknown): undefined {
  if (isAbsent(error)) return undefined;
  throw error;
}

export async function listNames(folder: string): Promise<string[]> {
  return (await readdir(folder).catch(ifAbsent)) ?? [];
}

export function writeFailed(error: unknown, file: string): MortiseError {
  if (error instanceof MortiseError) return locate(error, { file }, "WRITE_FAILED");
  const { code } = error as NodeJS.ErrnoException;
  const reason = ["ENOSPC", "EDQUOT", "EFBIG"].includes(code ?? "")
    ? `It cannot be written, because the disk is full (${code}). Nothing was changed. Free some space.`
    : `It cannot be written (${messageOf(error)}). Nothing was changed. Check the folder's permissions.`;
  return new MortiseError("WRITE_FAILED", reason, { file, cause: error });
}

/** For a file outside the state directory. Its draft is hidden, so that no host takes it for a bundle. */
export async function writeWhole(path: string, data: Uint8Array): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await replaceFile(path, join(dirname(path), `.${randomUUID()}.tmp`), data);
  } catch (error) {
    throw writeFailed(error, path);
  }
}
