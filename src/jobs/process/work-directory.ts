import { lstat, mkdir, readdir, rm, utimes } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hasDied, ownerToken } from "../../system/owner.js";

const PREFIX = "mortise-job-";
const TOUCH_INTERVAL = 60 * 60 * 1000;
/** For one whose owner cannot be asked after, because it ran in another container. */
const ABANDONED_AFTER = 7 * 24 * TOUCH_INTERVAL;

/** Gives `work` a private folder, and deletes it afterwards. Its name says whose it is, in case this process dies. */
export async function withWorkDirectory<T>(work: (directory: string) => Promise<T>): Promise<T> {
  const directory = join(tmpdir(), PREFIX + ownerToken());
  await mkdir(directory, 0o700);
  const touching = setInterval(() => utimes(directory, new Date(), new Date()).catch(() => {}), TOUCH_INTERVAL).unref();
  try {
    return await work(directory);
  } finally {
    clearInterval(touching);
    await remove(directory);
  }
}

/** Deletes what this user's dead processes have left. It never rejects. */
export async function sweepWorkDirectories(): Promise<void> {
  const names = await readdir(tmpdir()).catch(() => []);
  for (const name of names.filter((one) => one.startsWith(PREFIX))) {
    const path = join(tmpdir(), name);
    const stats = await lstat(path).catch(() => undefined);
    if (!stats?.isDirectory() || stats.uid !== (process.geteuid?.() ?? stats.uid)) continue;
    if (hasDied(name.slice(PREFIX.length)) || Date.now() - stats.mtimeMs > ABANDONED_AFTER) await remove(path);
  }
}

function remove(directory: string): Promise<void> {
  return rm(directory, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
}
