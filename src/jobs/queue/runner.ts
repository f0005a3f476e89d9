import type { Undo } from "../../async/emitter.js";
import { messageOf, type Problem } from "../../errors/errors.js";
import type { Logger } from "../../errors/logger.js";
import type { Configuration } from "../../manager/internals.js";
import type { Settings } from "../../store/settings.js";
import { ownerToken } from "../../system/owner.js";
import { leavesZombies } from "../../system/process-group.js";
import { readCopy } from "../database/copies.js";
import { isLong, JobRecords, type Ticket } from "../database/job-records.js";
import type { RunnerPolicy } from "../options.js";
import { BundleCache } from "../process/bundle-cache.js";
import { sweepWorkDirectories } from "../process/work-directory.js";
import type { JobBackend } from "./backend.js";
import { Execution, type Workplace } from "./execution.js";
import { Health } from "./health.js";
import { Routine } from "./routine.js";

export interface RunnerParts extends Pick<Workplace, "levels"> {
  readonly backend: JobBackend;
  readonly policy: RunnerPolicy;
  readonly configuration: Pick<
    Configuration,
    "stateDirectory" | "data" | "keyring" | "limits" | "trustedKeys" | "root" | "variables"
  >;
  readonly logger: Logger;
  /** Undefined while no bundle's code may run. */
  settings(): Promise<Settings | undefined>;
  /** Hears why jobs are unavailable, and undefined when they are back. */
  onProblem(problem: Problem | undefined): void;
}

const POLL = 1000;
const PRUNE_INTERVAL = 60 * 60 * 1000;

/** Takes jobs while it has free slots, and settles the jobs of dead agents. Every host and agent has one. */
export class Runner {
  readonly #parts: RunnerParts;
  readonly #workplace: Workplace;
  readonly #token = ownerToken();
  readonly #executions = new Set<Execution>();
  readonly #health: Health;
  readonly #filling: Routine;
  readonly #sweeping: Routine;
  readonly #pruning: Routine;
  readonly #stopListening: Undo;
  #draining = false;
  #complaint: string | undefined;

  constructor(parts: RunnerParts) {
    const { backend, policy, configuration, logger, levels } = parts;
    const { stateDirectory, data, keyring, root, variables, limits } = configuration;
    const records = new JobRecords(backend.database);
    const cache = new BundleCache(stateDirectory, configuration, (hash) => readCopy(backend.database, hash));
    const { files, setup } = policy;
    const heartbeat = Math.min(POLL, policy.agentTimeout / 5);
    const options = { root, variables, limits };
    this.#parts = parts;
    this.#workplace = {
      ...{ backend, records, cache, files, setup, limits: policy, logger, heartbeat },
      ...{ options, stateDirectory, data, keyring, levels },
    };
    this.#health = new Health(backend, parts.onProblem);
    this.#filling = this.#routine(POLL, () => this.#fill());
    this.#sweeping = this.#routine(policy.agentTimeout / 6, () => this.#sweep());
    this.#pruning = this.#routine(PRUNE_INTERVAL, () =>
      Promise.all([records.pruneCopies(), cache.prune(), sweepWorkDirectories()]),
    );
    this.#stopListening = backend.onNews(({ id, moved }) => {
      if (!moved) return;
      for (const execution of this.#executions) if (execution.ticket.id === id) execution.report();
      this.wake();
    });
  }

  /** Resolves once the jobs that are known to have been interrupted are marked so, or a problem is known. */
  async start(): Promise<void> {
    const { logger, policy } = this.#parts;
    if (policy.slots > 0 && leavesZombies())
      logger.warn(
        {},
        "This is a container's first process, so what jobs start may stay as zombies. Run it with --init.",
      );
    await Promise.all([this.#sweeping.request(), this.#health.start()]);
    void this.#pruning.request();
    this.wake();
  }

  wake(): void {
    void this.#filling.request();
  }

  /** Takes no more jobs, and resolves when those it has are over. */
  async drain(): Promise<void> {
    await this.#stopTaking();
    await Promise.all(Array.from(this.#executions, ({ ended }) => ended));
    this.#stopListening();
  }

  /** The same, but it interrupts them. */
  async stop(): Promise<void> {
    await this.#stopTaking();
    for (const execution of this.#executions) execution.interrupt();
    await this.drain();
  }

  async #stopTaking(): Promise<void> {
    this.#draining = true;
    await Promise.all([this.#filling, this.#sweeping, this.#pruning, this.#health].map((routine) => routine.stop()));
  }

  #routine(interval: number, task: () => Promise<unknown>): Routine {
    return new Routine(interval, async () => {
      try {
        await task();
        this.#complaint = undefined;
      } catch (error) {
        if (this.#health.problem) return;
        const complaint = messageOf(error);
        if (complaint !== this.#complaint) this.#parts.logger.warn({}, `Jobs are held up. ${complaint}`);
        this.#complaint = complaint;
      }
    });
  }

  async #fill(): Promise<void> {
    while (!this.#draining && this.#executions.size < this.#parts.policy.slots && (await this.#takeOne()));
  }

  /** Says whether it is worth looking again. */
  async #takeOne(): Promise<boolean> {
    const { backend, policy, logger } = this.#parts;
    const { records } = this.#workplace;
    for (const head of await this.#wanted(await records.heads())) {
      const delivery = await backend.take(head);
      if (!delivery) continue;
      const ticket = await records.claim(delivery, this.#token, policy.name);
      if (!ticket) return delivery.release().then(() => true);
      const execution = new Execution(ticket, delivery, this.#workplace);
      const fields = { jobId: ticket.id, pluginId: ticket.specification.pluginId };
      logger.info(fields, `Job ${ticket.id} (${fields.pluginId}) is taken.`);
      this.#executions.add(execution);
      void execution.ended.then(() => {
        logger.info(fields, `Job ${ticket.id} is over.`);
        this.#executions.delete(execution);
        this.wake();
      });
      return true;
    }
    return false;
  }

  /** Those that this runner may take now, the best first. */
  async #wanted(heads: readonly Ticket[]): Promise<Ticket[]> {
    const { plugins, owners, boost, longSlots } = this.#parts.policy;
    const settings = heads.length > 0 && (await this.#parts.settings());
    if (!settings) return [];
    const long = [...this.#executions].filter(({ ticket }) => isLong(ticket.specification)).length;
    const rank = ({ specification: { priority, pluginId } }: Ticket): number => priority - (boost.get(pluginId) ?? 0);
    return heads
      .filter(({ specification }) => {
        const { pluginId, owner, bundles } = specification;
        const disabled = [pluginId, ...bundles.map(({ id }) => id)].some((id) => settings.enabled.get(id) === false);
        const allowed = (plugins?.includes(pluginId) ?? true) && (owners?.includes(owner) ?? true);
        return allowed && !disabled && (long < longSlots || !isLong(specification));
      })
      .sort((a, b) => rank(a) - rank(b) || Number(a.id) - Number(b.id));
  }

  async #sweep(): Promise<void> {
    const { backend, records } = this.#workplace;
    for (const ticket of await backend.findLost(await records.taken(), await records.heads())) {
      if ([...this.#executions].some((execution) => execution.ticket.id === ticket.id)) continue;
      const reason = `The job was interrupted, because ${ticket.agent} died or lost touch.`;
      if (await records.interrupt(ticket, reason)) backend.announce({ id: ticket.id, moved: true });
      void sweepWorkDirectories();
    }
  }
}
