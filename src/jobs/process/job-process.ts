import type { Duplex } from "node:stream";
import { fileURLToPath } from "node:url";
import { LONGEST_TIMEOUT } from "../../async/deadline.js";
import { MortiseError, messageOf } from "../../errors/errors.js";
import type { Redactor } from "../../errors/redact.js";
import type { DataAccess } from "../../storage/access.js";
import { type Launched, launch } from "../../system/process-group.js";
import { withoutSecrets } from "../../system/secrets.js";
import { failure, type JobOutcome } from "../job.js";
import type { RunningJob } from "../plugin/plugin.js";
import { type Assignment, type ChildMessage, CONTROL_DESCRIPTOR } from "./protocol.js";
import { type StorageMessage, serveJob } from "./storage-channel.js";
import { withWorkDirectory } from "./work-directory.js";

export interface ProcessLimits {
  /** Bytes that a job's process may have in memory, Node's own included. Default 2 GB. */
  readonly memoryLimit: number;
  /** Milliseconds that a job may run. Default: no limit. */
  readonly timeLimit: number | undefined;
  /** Milliseconds from abort to kill. Default 5,000. */
  readonly abortGrace: number;
}

export const DEFAULT_PROCESS_LIMITS: ProcessLimits = { memoryLimit: 2 ** 31, timeLimit: undefined, abortGrace: 5000 };

export interface ProcessOptions extends ProcessLimits {
  /** Aborts the job. Its reason is a `MortiseError`, which becomes the job's error. */
  readonly signal: AbortSignal;
  readonly data: DataAccess;
  /** Knows the job's secrets, which are hidden in all that it says. */
  readonly hidden: Redactor;
  onProgress(percent: number, message: string | undefined): void;
  onOutput(text: string): void;
}

const PROGRAM = fileURLToPath(new URL("../../../dist/jobs/process/child.js", import.meta.url));
/** How long output is awaited from something that has left the job's process group. */
const OUTPUT_PATIENCE = 1000;

/** Runs a job in a process of its own. When this resolves, that process and its work directory are gone. */
export function runInProcess(
  assignment: Omit<Assignment, "job"> & { readonly job: Omit<RunningJob, "workDirectory"> },
  options: ProcessOptions,
): Promise<JobOutcome> {
  return withWorkDirectory(async (workDirectory) => {
    options.signal.throwIfAborted();
    const heap = `--max-old-space-size=${Math.ceil(options.memoryLimit / 2 ** 20)}`;
    const isIsolated = assignment.bundles.some(({ isolation = "none" }) => isolation !== "none");
    const launched = launch([heap, PROGRAM, String(options.memoryLimit), workDirectory], {
      stdio: ["ignore", "pipe", "pipe", "ipc", "pipe"],
      serialization: "advanced",
      env: isIsolated ? withoutSecrets(process.env) : process.env,
    });
    const releases = assignment.bundles.map(({ release }) => release);
    const storage = serveJob(options.data, releases, (message) => launched.child.send?.(message, () => {}));
    const ended = supervise(launched, options, storage.hear).finally(storage.end);
    launched.child.send?.({ ...assignment, job: { ...assignment.job, workDirectory } }, () => {});
    return ended;
  });
}

function supervise(
  { child, kill }: Launched,
  options: ProcessOptions,
  onStorage: (message: StorageMessage) => void,
): Promise<JobOutcome> {
  const { signal, timeLimit, abortGrace, memoryLimit } = options;
  const control = child.stdio?.[CONTROL_DESCRIPTOR] as Duplex | undefined;
  const timers: NodeJS.Timeout[] = [];
  const after = (delay: number, action: () => void): unknown =>
    timers.push(setTimeout(action, Math.min(delay, LONGEST_TIMEOUT)));
  let outcome: JobOutcome | undefined;
  let stopped: MortiseError | undefined;
  let outOfMemory = false;

  const stop = (reason: MortiseError): void => {
    if (stopped) return;
    stopped = reason;
    control?.write("a");
    after(abortGrace, kill);
  };
  const onAbort = (): void => stop(signal.reason);
  signal.addEventListener("abort", onAbort);
  if (timeLimit !== undefined)
    after(timeLimit, () => stop(new MortiseError("TIMEOUT", `The job passed its time limit of ${timeLimit} ms.`)));

  control?.on("error", () => {});
  control?.on("data", () => {
    outOfMemory = true;
  });
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding("utf8").on("data", (text: string) => {
      // V8 gives no code for a full heap: it prints this, and aborts as it does for any other fatal error.
      outOfMemory ||= text.includes("JavaScript heap out of memory");
      options.onOutput(options.hidden.value(text));
    });
  }
  child.on("message", (message: ChildMessage | null) => {
    // A plug-in's library may send messages of its own.
    if (typeof message !== "object" || message === null) return;
    if ("outcome" in message) outcome = options.hidden.value(message.outcome);
    else if ("storage" in message) onStorage(message);
    else if (typeof message.percent === "number")
      options.onProgress(message.percent, options.hidden.value(message.message));
  });

  const explain = (how: string): JobOutcome => {
    if (outcome && !outcome.error) return outcome;
    if (stopped) return failure(stopped.code, stopped.message + (outcome ? "" : " It did not stop, and was killed."));
    if (outcome) return outcome;
    if (!outOfMemory) return failure("JOB_CRASHED", `The job's process ${how} before the plug-in responded.`);
    const megabytes = Math.round(memoryLimit / 2 ** 20);
    return failure("OUT_OF_MEMORY", `The job needed more than ${megabytes} MB of memory, which is its limit.`);
  };
  return new Promise<JobOutcome>((resolve) => {
    child.on("error", (error) => resolve(explain(`failed (${messageOf(error)})`)));
    child.on("exit", (code, signalName) => {
      const end = (): void =>
        resolve(explain(signalName ? `was ended by ${signalName}` : `exited with status ${code}`));
      kill();
      child.on("close", end);
      after(OUTPUT_PATIENCE, end);
    });
  }).finally(() => {
    signal.removeEventListener("abort", onAbort);
    for (const timer of timers) clearTimeout(timer);
    for (const stream of child.stdio ?? []) stream?.destroy();
  });
}
