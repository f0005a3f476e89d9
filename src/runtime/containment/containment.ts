import { setImmediate, setTimeout } from "node:timers/promises";
import type { Release } from "../../bundle/release.js";
import type { Registry } from "../../registry/registry.js";
import type { LoadObserver } from "../bundle-instance.js";
import type { Surroundings } from "../modules/base/surroundings.js";
import { addSuspect, retireSuspect, type Suspect } from "./blame.js";
import { keepFetchWithNode } from "./fetch-dispatcher.js";
import { guardAwaiting, guardLoad } from "./load-guard.js";
import { listenToProcess, reportBackground } from "./process-events.js";
import { Timers } from "./timers.js";

export interface ContainmentOptions {
  readonly release: Release;
  readonly directory: string;
  /** Of its files. Asking unpacks them. */
  paths(): readonly string[];
  readonly requires: ReadonlySet<string>;
  readonly registry: Registry;
  readonly timeout: number;
  readonly observer: LoadObserver | undefined;
  /** Hears of each error in the background, before it is reported. */
  onError(thrown: unknown): void;
}

/** Keeps one version's mistakes, outside the calls that Mortise makes, from ending the host's process. */
export class Containment implements Surroundings {
  readonly timers: Timers;
  wasStopped = false;
  #isGuarding = false;
  #hasRun = false;
  readonly #options: ContainmentOptions;
  readonly #suspect: Suspect;

  constructor(options: ContainmentOptions) {
    const {
      release: { id, hash },
      directory,
      requires,
      registry,
    } = options;
    const onError = (thrown: unknown): void => {
      options.onError(thrown);
      reportBackground(this.#suspect, thrown);
    };
    this.#options = options;
    this.#suspect = { id, hash, directory, requires, registry: new WeakRef(registry), onError };
    this.timers = new Timers(this.#suspect, onError);
    addSuspect(this.#suspect);
    listenToProcess();
  }

  /** Runs code that loads or constructs. */
  guard<T>(task: () => T): T {
    const { observer, timeout } = this.#options;
    if (this.#isGuarding) return guardLoad(this.#suspect, timeout, task);
    if (!this.#hasRun) keepFetchWithNode(this.#options.paths());
    this.#hasRun = true;
    const end = observer?.begin(false);
    let hasEnded = false;
    const run = (): T => {
      try {
        return task();
      } finally {
        hasEnded = true;
      }
    };
    this.#isGuarding = true;
    return guardLoad(this.#suspect, timeout, run, () => {
      this.#isGuarding = false;
      this.wasStopped ||= !hasEnded;
      end?.();
    });
  }

  /** The same for the time that such code awaits. */
  async guardAwaiting(task: () => Promise<void>): Promise<void> {
    const end = this.#options.observer?.begin(true);
    const endGuard = guardAwaiting(this.#suspect);
    try {
      await task();
    } finally {
      end?.();
      endGuard();
    }
    const exit = endGuard();
    if (exit) throw exit;
  }

  /** Resolves once what its code left to happen at once has happened. */
  async settle(): Promise<void> {
    if (this.timers.hasImminent) await setTimeout(2);
    this.timers.hasImminent = false;
    await setImmediate();
  }

  close(): void {
    const { release, registry, observer } = this.#options;
    const count = this.timers.clear();
    retireSuspect(this.#suspect);
    observer?.unloaded();
    if (count === 0) return;
    const message = `The bundle "${release.id}" left ${count === 1 ? "a timer" : `${count} timers`} running, which unloading cleared. Stop them in bundle.onUnload().`;
    registry.safeLogger.warn({ bundleId: release.id }, message);
  }
}
