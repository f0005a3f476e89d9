import { setTimeout as sleep } from "node:timers/promises";
import { Queue } from "../../async/queue.js";
import { locate, MortiseError, messageOf } from "../../errors/errors.js";
import type { Logger } from "../../errors/logger.js";
import { Redactor } from "../../errors/redact.js";
import type { Levels } from "../../resolve/levels.js";
import type { DataAccess } from "../../storage/access.js";
import type { Keyring } from "../../store/keyring.js";
import { isOutage } from "../database/database.js";
import type { JobRecords, Progress, Ticket } from "../database/job-records.js";
import type { FileResolver } from "../files.js";
import { failure, type JobOutcome } from "../job.js";
import { ValueCodec } from "../plugin/stored-values.js";
import type { BundleCache } from "../process/bundle-cache.js";
import { JobLog } from "../process/job-log.js";
import { type ProcessLimits, runInProcess } from "../process/job-process.js";
import { atLevels } from "../process/pinned-levels.js";
import type { Assignment } from "../process/protocol.js";
import type { Delivery, JobBackend } from "./backend.js";

/** What an agent gives each of its jobs. */
export interface Workplace extends Pick<Assignment, "options" | "stateDirectory" | "setup"> {
  readonly data: DataAccess;
  readonly keyring: Keyring;
  readonly backend: JobBackend;
  readonly records: JobRecords;
  readonly cache: BundleCache;
  readonly files: FileResolver;
  readonly limits: ProcessLimits;
  readonly logger: Logger;
  /** Milliseconds between signs of life. */
  readonly heartbeat: number;
  /** As they are now. */
  levels(): Promise<Levels>;
}

const REPORT_INTERVAL = 250;
const RETRY_DELAY = 500;
/** How long an agent that is shutting down goes on trying to record how a job ended. */
const LAST_TRIES = 5000;

/** One delivery of a job on this machine, from PREPARING to its end. It outlasts the database being away. */
export class Execution {
  readonly ticket: Ticket;
  /** Never rejects. */
  readonly ended: Promise<void>;
  readonly #delivery: Delivery;
  readonly #workplace: Workplace;
  readonly #stopping = new AbortController();
  readonly #log = new JobLog();
  readonly #reports = new Queue();
  #progress: Progress = { percent: 0, message: undefined };
  #unreported: "nothing" | "progress" | "log" = "nothing";
  /** For the whole log, since a secret may come in two pieces. */
  #hidden = new Redactor();
  #reporting = 0;
  #renewedAt = performance.now();
  #giveUpAt = Number.POSITIVE_INFINITY;

  constructor(ticket: Ticket, delivery: Delivery, workplace: Workplace) {
    this.ticket = ticket;
    this.#delivery = delivery;
    this.#workplace = workplace;
    const timer = setInterval(() => this.#tick(), REPORT_INTERVAL);
    this.ended = this.#perform()
      .catch((err: unknown) => workplace.logger.error({ err }, `Job ${ticket.id} was not recorded: ${messageOf(err)}`))
      .finally(() => clearInterval(timer));
  }

  /** Stops the job because its agent is shutting down. */
  interrupt(): void {
    const { limits } = this.#workplace;
    this.#giveUpAt = performance.now() + limits.abortGrace + LAST_TRIES;
    this.#stop("JOB_INTERRUPTED", `The job was interrupted, because ${this.ticket.agent} shut down.`);
  }

  /** Records progress, and learns whether the job has been aborted or given to another. */
  report(): void {
    this.#reporting++;
    void this.#reports
      .run(() => this.#report())
      .catch(() => {})
      .finally(() => this.#reporting--);
  }

  #tick(): void {
    const due = performance.now() - this.#renewedAt >= this.#workplace.heartbeat;
    if (this.#reporting === 0 && (due || this.#unreported !== "nothing")) this.report();
  }

  async #report(): Promise<void> {
    const { records, backend, heartbeat } = this.#workplace;
    const unreported = this.#unreported;
    this.#unreported = "nothing";
    try {
      if (performance.now() - this.#renewedAt >= heartbeat) {
        await this.#delivery.renew();
        this.#renewedAt = performance.now();
      }
      const progress = unreported === "log" ? this.#everything : this.#progress;
      const now = await records.report(this.ticket, unreported === "nothing" ? undefined : progress);
      if (!now || now.status === "ABORTING") this.#stop("JOB_ABORTED", "The job was aborted.");
      if (unreported !== "nothing") backend.announce({ id: this.ticket.id, moved: false });
    } catch (error) {
      this.#unreported = "log";
      throw error;
    }
  }

  get #everything(): Progress {
    return { ...this.#progress, log: this.#hidden.value(String(this.#log)) };
  }

  #stop(code: "JOB_ABORTED" | "JOB_INTERRUPTED", reason: string): void {
    this.#stopping.abort(new MortiseError(code, reason));
  }

  async #perform(): Promise<void> {
    const { ticket } = this;
    const { records, backend } = this.#workplace;
    const outcome = await this.#run().catch((thrown: unknown) => {
      const { code, message } = locate(this.#stopping.signal.reason ?? thrown, {}, "JOB_FAILED");
      return failure(code, message);
    });
    await this.#persist(() =>
      outcome.error?.code === "JOB_INTERRUPTED"
        ? records.interrupt(ticket, outcome.error.message, this.#everything)
        : records.finish(ticket, outcome, this.#everything),
    );
    backend.announce({ id: ticket.id, moved: true });
    // If this fails, the delivery lapses and is dropped by whoever gets it next.
    await this.#delivery.release().catch(() => {});
  }

  async #run(): Promise<JobOutcome> {
    const { ticket } = this;
    const { records, backend, cache, files, limits, options, stateDirectory, data, setup, levels } = this.#workplace;
    const { name, pluginId, owner, context, permissions, timeLimit, ...specification } = ticket.specification;
    const { signal } = this.#stopping;
    if (ticket.attempts > 0) this.#log.append(`${await this.#persist(() => records.log(ticket.id))}\n[Run again]\n`);
    const pinned = await this.#persist(() => cache.prepare(specification.bundles));
    const bundles = atLevels(pluginId, pinned, await this.#persist(levels));
    const codec = new ValueCodec(
      async (kind, file) => files({ kind, name: file, owner, pluginId }),
      this.#workplace.keyring,
    );
    this.#hidden = codec.hidden;
    const parameters = await codec.restore(specification.parameters);
    const configuration = await codec.restore(specification.configurationValues);
    signal.throwIfAborted();
    if (!(await this.#persist(() => records.start(ticket))))
      return failure("JOB_ABORTED", "The job was aborted before it started.");
    backend.announce({ id: ticket.id, moved: true });

    const job = {
      id: ticket.id,
      name,
      pluginId,
      owner,
      context,
      permissions,
      parameters,
      attempt: ticket.attempts + 1,
    };
    const timeLimits = [timeLimit, limits.timeLimit].filter((limit) => limit !== undefined);
    return runInProcess(
      { job, configuration, bundles, options, stateDirectory, setup },
      {
        ...limits,
        data,
        hidden: codec.hidden,
        timeLimit: timeLimits.length > 0 ? Math.min(...timeLimits) : undefined,
        signal,
        onProgress: (percent, message) => {
          this.#progress = { percent, message };
          if (this.#unreported === "nothing") this.#unreported = "progress";
        },
        onOutput: (text) => {
          this.#log.append(text);
          this.#unreported = "log";
        },
      },
    );
  }

  async #persist<T>(work: () => Promise<T>): Promise<T> {
    for (; ; await sleep(RETRY_DELAY)) {
      try {
        return await work();
      } catch (error) {
        if (!isOutage(error) || performance.now() > this.#giveUpAt) throw error;
      }
    }
  }
}
