import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { killGroup } from "../system/process-group.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** `setTimeout` fires at once for anything longer. */
const LONGEST_WAIT = 2 ** 31 - 1;

/** The user has ended the command. */
export class Interrupted extends Error {
  readonly exitCode: number;

  constructor(signal: NodeJS.Signals) {
    super(`Interrupted by ${signal}.`);
    this.exitCode = 128 + constants.signals[signal];
  }
}

export interface Ending {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly timedOut: boolean;
}

export interface Supervision {
  /** Rejects if the child could not be started, or with `Interrupted`. */
  readonly ended: Promise<Ending>;
  /** Replaces the deadline before it. */
  killAfter(milliseconds: number): void;
}

/** For a child that leads a process group (`detached`). However it ends, nothing of that group is left. */
export function supervise(child: ChildProcess): Supervision {
  let timer: NodeJS.Timeout | undefined;
  let timedOut = false;
  let interruption: Interrupted | undefined;
  let isOver = false;
  const kill = (): void => void (child.pid !== undefined && killGroup(child.pid));
  const interrupt = (signal: NodeJS.Signals): void => {
    interruption = new Interrupted(signal);
    kill();
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  const wait = async (): Promise<Ending> => {
    try {
      const [code, signal] = await once(child, "exit");
      if (interruption) throw interruption;
      return { code, signal, timedOut };
    } finally {
      isOver = true;
      clearTimeout(timer);
      for (const signal of SIGNALS) process.off(signal, interrupt);
      kill();
    }
  };
  return {
    ended: wait(),
    killAfter(milliseconds): void {
      clearTimeout(timer);
      if (isOver) return;
      timer = setTimeout(
        () => {
          timedOut = true;
          kill();
        },
        Math.min(milliseconds, LONGEST_WAIT),
      );
    },
  };
}
