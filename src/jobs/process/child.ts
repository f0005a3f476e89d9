// The program of a job's process.
import "../../index.js";
import { once } from "node:events";
import { locate, MortiseError, messageOf } from "../../errors/errors.js";
import { failure, type JobOutcome } from "../job.js";
import type { ProgressReporter } from "../plugin/plugin.js";
import { asJson } from "../plugin/stored-values.js";
import type { JobRun, JobSetup } from "../setup.js";
import { watchedSignal } from "./child-signal.js";
import { loadPinned } from "./load-pinned.js";
import type { Assignment, ChildMessage } from "./protocol.js";
import { runPlugin } from "./run-plugin.js";
import { askAgent } from "./storage-channel.js";

const PROGRESS_INTERVAL = 100;
const MOST_MESSAGE_LENGTH = 10_000;

const signal = watchedSignal(Number(process.argv[2]), String(process.argv[3]));
const send = (message: ChildMessage, sent: () => void = () => {}): unknown => process.send?.(message, sent);
const clip = (text: unknown): string => String(text).slice(0, MOST_MESSAGE_LENGTH);

// A service manager signals every process of a unit. When a job stops is its parent's decision.
for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => {});
const crash = new Promise<never>((_, reject) => process.on("uncaughtException", reject));
crash.catch(() => {});

function throttledProgress(): ProgressReporter {
  let latest = { percent: 0, message: undefined as string | undefined };
  let sentAt = Number.NEGATIVE_INFINITY;
  let timer: NodeJS.Timeout | undefined;
  const flush = (): void => {
    clearTimeout(timer);
    timer = undefined;
    sentAt = performance.now();
    send({ ...latest, message: latest.message === undefined ? undefined : clip(latest.message) });
  };
  return {
    display(percent, message): void {
      latest = {
        percent: Number.isNaN(Number(percent)) ? latest.percent : Math.min(100, Math.max(0, percent)),
        message,
      };
      if (performance.now() - sentAt >= PROGRESS_INTERVAL) flush();
      else timer ??= setTimeout(flush, PROGRESS_INTERVAL);
    },
  };
}

async function importSetup(url: string | undefined): Promise<JobSetup> {
  if (url === undefined) return {};
  const module = await import(url).catch((error: unknown) => {
    throw locate(error, { file: url }, "LOAD_FAILED", "The host's set-up module cannot be loaded: ");
  });
  return { ...(await module.default), ...module };
}

async function perform({
  job,
  configuration,
  bundles,
  options,
  stateDirectory,
  setup,
}: Assignment): Promise<JobOutcome> {
  const data = askAgent(stateDirectory, send);
  process.on("message", data.hear);
  const { classes, shared, aroundJob } = await importSetup(setup);
  const { type, unload } = await loadPinned(
    job.pluginId,
    bundles,
    { ...options, classes, shared },
    data,
    "job's process",
  );
  const progress = throttledProgress();
  const run: JobRun["run"] = ({ parameters = job.parameters, host } = {}) => {
    const session = { owner: job.owner, bundle: type.bundle, host };
    return runPlugin(type, { parameters, configuration, signal, job, session }, progress, crash);
  };
  try {
    const { message, result } = await (aroundJob ? aroundJob(job, { signal, progress, run }) : run());
    return { message: message && clip(message), result: asJson(result, "The result") };
  } catch (error) {
    // A stack is put into words when it is first read, and names the author's files only while they are loaded.
    if (error instanceof Error) void error.stack;
    throw error;
  } finally {
    await unload();
  }
}

function failureOf(error: unknown): JobOutcome {
  if (error instanceof MortiseError) return failure(error.code, clip(error.message));
  return failure("JOB_FAILED", clip(messageOf(error)), error instanceof Error ? clip(error.stack) : undefined);
}

const [assignment] = await once(process, "message");
const outcome = await perform(assignment).catch(failureOf);
process.stdout.write("", () => process.stderr.write("", () => send({ outcome }, () => process.exit(0))));
