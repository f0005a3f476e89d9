import { readFileSync } from "node:fs";
import { uptime } from "node:os";

/** One start of the machine. What was checked since then has not been through a power cut. */
export interface Boot {
  /** When it was, in seconds. */
  readonly boot: number;
  /** Linux names each start. A machine whose clock has no battery may always start at the same time. */
  readonly bootId: string;
}

export function thisBoot(): Boot {
  return { boot: Math.round(Date.now() / 1000 - uptime()), bootId: readBootId() };
}

export function isThisBoot({ boot, bootId }: Boot): boolean {
  const now = thisBoot();
  // The clock may have been set a little since.
  return Math.abs(boot - now.boot) < 10 && bootId === now.bootId;
}

let knownBootId: string | undefined;

function readBootId(): string {
  try {
    knownBootId ??= readFileSync("/proc/sys/kernel/random/boot_id", "utf8");
  } catch {
    knownBootId = "";
  }
  return knownBootId;
}
