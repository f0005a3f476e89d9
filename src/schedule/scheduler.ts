import { withDeadline } from "../async/deadline.js";
import type { Undo } from "../async/emitter.js";
import { MortiseError, messageOf } from "../errors/errors.js";
import type { ExtensionsManager } from "../index.js";
import { actionsOf, followCode } from "../manager/internals.js";
import type { Extension } from "../registry/extension.js";
import { asError } from "../registry/fault.js";
import { compareIds } from "../registry/id.js";
import { nonBlocking } from "../registry/isolated.js";
import { schedulePoint } from "./point.js";
import { HEARTBEAT, Runs } from "./runs.js";
import { type ScheduleStatus, statusOf } from "./status.js";
import { startTicking } from "./ticker.js";
import { type Timing, timetableOf } from "./timetable.js";

const MOST_ACTIONS = 100;
const LONGEST_ERROR = 1000;

interface Schedule extends Timing {
  readonly id: string;
  readonly index: number;
}

interface Started {
  readonly stopping: AbortController;
  readonly schedules: Schedule[];
  readonly work: Set<Promise<unknown>>;
}

/** Runs the ticks that this process gets, for the extensions that are on. */
export class Scheduler {
  readonly #manager: ExtensionsManager;
  readonly #runs: Runs;
  readonly #started = new Map<Extension, Started>();
  readonly #stopListening: Undo;
  #complaint: string | undefined;

  constructor(manager: ExtensionsManager) {
    this.#manager = manager;
    this.#runs = new Runs(manager.internals.configuration.store);
    this.#stopListening = followCode(manager.registry, schedulePoint.id, {
      started: this.#started,
      start: (extension) => this.start(extension).catch((error: unknown) => this.#report(extension, "start", error)),
      stop: (extension) => this.stop(extension).catch((error: unknown) => this.#report(extension, "stop", error)),
    });
  }

  async list(): Promise<ScheduleStatus[]> {
    const { document } = this.#runs;
    await document.refresh();
    return [...this.#started]
      .flatMap(([{ bundle }, { schedules }]) =>
        schedules.map(({ id, cron, timeZone }) =>
          statusOf(id, bundle?.id, { ...document.value.schedules.get(id), cron, timeZone }),
        ),
      )
      .sort((a, b) => compareIds(a.id, b.id));
  }

  async start(extension: Extension): Promise<void> {
    if (extension.pointId !== schedulePoint.id) return;
    const started: Started = { stopping: new AbortController(), schedules: [], work: new Set() };
    const { signal } = started.stopping;
    const keep = (work: Promise<unknown>): void => {
      const kept = work.catch((error: unknown) => this.#complain(error)).finally(() => started.work.delete(kept));
      started.work.add(kept);
    };
    this.#started.set(extension, started);
    const actions = await actionsOf(extension, schedulePoint, this.#manager);
    if (actions.length > MOST_ACTIONS)
      throw new MortiseError("LIMIT_EXCEEDED", `An extension can have ${MOST_ACTIONS} schedules.`);
    for (const [index, { cron, timeZone }] of signal.aborted ? [] : actions.entries()) {
      const schedule = { id: index === 0 ? extension.id : `${extension.id}#${index + 1}`, index, cron, timeZone };
      const stop = startTicking(timetableOf(schedule), (tick) => keep(this.#tick(extension, schedule, tick, signal)));
      signal.addEventListener("abort", stop);
      started.schedules.push(schedule);
    }
    if (!signal.aborted) keep(this.#runs.declare(extension.id, started.schedules));
  }

  /** A run that takes no notice of its signal is left to go on, and the next waits for it until its version is unloaded. */
  async stop(extension: Extension): Promise<void> {
    const started = this.#started.get(extension);
    if (!started) return;
    this.#started.delete(extension);
    started.stopping.abort();
    const { callTimeout, unloadTimeout } = this.#manager.limits;
    const what = `The run of "${extension.id}", whose signal has fired,`;
    await withDeadline(Promise.all(started.work), Math.min(callTimeout, unloadTimeout), what);
  }

  async close(): Promise<void> {
    this.#stopListening();
    await Promise.allSettled(Array.from(this.#started.keys(), (extension) => this.stop(extension)));
  }

  async #tick(extension: Extension, schedule: Schedule, tick: number, signal: AbortSignal): Promise<void> {
    // A version that is still on trial may yet be refused.
    if (this.#manager.registry.getExtension(extension.id) !== extension) return;
    const { id } = schedule;
    const owner = await this.#runs.take(id, schedule, tick);
    this.#complaint = undefined;
    if (owner === undefined) return;
    const heartbeat = setInterval(() => this.#runs.report(id, owner).catch(() => {}), HEARTBEAT).unref();
    const error = await this.#run(extension, schedule, signal).then(
      () => undefined,
      (thrown: unknown) => {
        if (!signal.aborted) this.#report(extension, "background", thrown);
        return messageOf(thrown).slice(0, LONGEST_ERROR);
      },
    );
    clearInterval(heartbeat);
    await this.#runs.report(id, owner, { ended: Date.now(), error });
  }

  async #run(extension: Extension, { index }: Schedule, stopping: AbortSignal): Promise<void> {
    stopping.throwIfAborted();
    // Asked for again, since an isolated bundle may have been restarted.
    const action = (await actionsOf(extension, schedulePoint, this.#manager))[index];
    // One for each run, so that listeners do not pile up.
    const [own, over] = [new AbortController(), new AbortController()];
    stopping.throwIfAborted();
    stopping.addEventListener("abort", () => own.abort(), { signal: over.signal });
    // Its timers are cleared then, so it may never end, and would keep every later run from starting.
    const unloaded = new Promise<never>((_, reject) => {
      const giveUp = (): void => reject(new Error("Its version was unloaded before it had ended."));
      extension.bundle?.signal.addEventListener("abort", giveUp, { signal: over.signal });
    });
    try {
      await Promise.race([action && nonBlocking(action).run({ signal: own.signal }), unloaded]);
    } finally {
      over.abort();
    }
  }

  /** Once for each cause, however many ticks it costs. */
  #complain(error: unknown): void {
    const message = `Schedules cannot be recorded, so their ticks are skipped: ${messageOf(error)}`;
    if (message !== this.#complaint) this.#manager.registry.safeLogger.warn({ err: error }, message);
    this.#complaint = message;
  }

  #report({ id, pointId, bundle }: Extension, phase: "start" | "stop" | "background", error: unknown): void {
    this.#manager.registry.reportFault({
      pointId,
      extensionId: id,
      bundleId: bundle?.id,
      phase,
      error: asError(error),
    });
  }
}
