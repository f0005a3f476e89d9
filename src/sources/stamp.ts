import type { BigIntStats } from "node:fs";
import { listFolder } from "../bundle/folder.js";
import type { Limits } from "../bundle/limits.js";
import { sha256 } from "../system/sha256.js";
import { runGently } from "../system/steps.js";

/** Tells whether a file or folder has changed, without reading it. */
export interface Stamp {
  readonly value: string;
  /** It was written so lately that another write could leave the same times. */
  readonly fresh: boolean;
  /** Of a file, in bytes. */
  readonly size?: number;
}

export function stampOfFile(stats: BigIntStats): Stamp {
  const { size, mtimeNs, ctimeNs, ino, ctimeMs } = stats;
  const clockTick = ctimeNs % 1_000_000_000n === 0n ? 2000 : 20;
  const fresh = Math.abs(Date.now() - Number(ctimeMs)) < clockTick;
  return { value: `${size} ${mtimeNs} ${ctimeNs} ${ino}`, fresh, size: Number(size) };
}

export async function stampOfFolder(folder: string, limits: Limits): Promise<Stamp> {
  const stamps = (await runGently(listFolder(folder, limits))).map(({ path, stats }) => ({
    path,
    ...stampOfFile(stats),
  }));
  return {
    value: sha256(stamps.map(({ path, value }) => `${path}\0${value}\0`).join("")),
    fresh: stamps.some(({ fresh }) => fresh),
  };
}
