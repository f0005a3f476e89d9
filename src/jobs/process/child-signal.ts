import { Worker } from "node:worker_threads";
import { MortiseError } from "../../errors/errors.js";
import type { WatchdogData } from "./protocol.js";

/** Starts the watchdog, and gives a signal that notices an abort whenever it is looked at, even in a busy loop. */
export function watchedSignal(memoryLimit: number, workDirectory: string): AbortSignal {
  const workerData: WatchdogData = { aborted: new Int32Array(new SharedArrayBuffer(4)), memoryLimit, workDirectory };
  const controller = new AbortController();
  const { signal } = controller;
  let fired = false;
  const poll = (): boolean => {
    if (fired || Atomics.load(workerData.aborted, 0) === 0) return fired;
    fired = true;
    controller.abort(new MortiseError("JOB_ABORTED", "The job was aborted."));
    return true;
  };
  new Worker(new URL("./watchdog.js", import.meta.url), { workerData, execArgv: [] }).on("message", poll);
  return Object.defineProperties(signal, {
    aborted: { get: poll },
    throwIfAborted: {
      value(): void {
        if (poll()) throw signal.reason;
      },
    },
  });
}
