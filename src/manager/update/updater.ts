import { isDeepStrictEqual } from "node:util";
import type { Undo } from "../../async/emitter.js";
import { Queue } from "../../async/queue.js";
import type { BundleKind } from "../../bundle/read-bundle.js";
import type { Problem } from "../../errors/errors.js";
import { distinct, locate, MortiseError, problemsOf } from "../../errors/errors.js";
import type { Registry } from "../../registry/registry.js";
import { hostKeysOf } from "../../resolve/conflicts.js";
import { Failures, isTransient } from "../../resolve/failures.js";
import { withAwayBundles } from "../../resolve/missing.js";
import type { UpdatePlan } from "../../resolve/plan.js";
import { planUpdate, SAFE_MODE, settingsProblemOf } from "../../resolve/plan.js";
import type { Runtime } from "../../runtime/runtime.js";
import { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import type { ChangedEntry } from "../../sources/scan/scanner.js";
import { stageBytes } from "../../sources/scan/stage.js";
import type { Isolation } from "../../store/isolation.js";
import type { Settings } from "../../store/settings.js";
import type { Bytes } from "../../system/bytes.js";
import type { Vault } from "../parameters/vault.js";
import type { Batch } from "./batch.js";
import { batchOf } from "./batch.js";
import type { Changes } from "./changes.js";
import { NO_CHANGES } from "./changes.js";
import type { CrashGuard } from "./crash-guard.js";
import { HistoryReader } from "./history-reader.js";
import type { UpdateHooks } from "./hooks.js";
import type { HostState } from "./host-state.js";
import { Housekeeping } from "./housekeeping.js";
import type { Reveal } from "./loaded-declaration.js";
import { Migrator } from "./migrator.js";
import type { Snapshot } from "./snapshot.js";
import { StartStop } from "./start-stop.js";
import { Switcher } from "./switcher.js";
import { Trial } from "./trial.js";
import { Unloader } from "./unloader.js";

export interface UpdateRequest {
  /** Files that are staged already. Without it, the sources are scanned. */
  readonly batch?: Batch;
  /** How long a file must have been away to count as deleted. Default 0. */
  readonly deletionGrace?: number;
  /** In place of the stored ones. */
  readonly settings?: Settings;
  readonly isolation?: Isolation;
  /** Bundles to load afresh, changed or not. */
  readonly forced?: readonly string[];
  /** Bundles to try again, although they failed and nothing has changed. */
  readonly retried?: readonly string[];
  /** Sees what would run, before anything live is touched. Throwing calls the whole update off. */
  check?(snapshot: Snapshot): void;
  /** Stores the change, just before the switch. Throwing calls it off. */
  commit?(): Promise<void>;
}

export interface UpdateListener {
  switched(snapshot: Snapshot, changes: Changes): void;
  /** The registry has changed, and not by a switch. */
  registryChanged(pointIds: readonly string[]): void;
  /** An update is over, and this is what is wrong with the sources or the store. */
  checked(problems: readonly Problem[]): void;
}

/** What an updater works with. Others use these too, but never by way of the updater. */
export interface UpdaterParts extends HostState {
  readonly registry: Registry;
  readonly crashGuard: CrashGuard;
  readonly runtime: Runtime;
  readonly vault: Vault;
  readonly reveal: Reveal;
  readonly hooks: UpdateHooks;
  readonly listener: UpdateListener;
}

/** Takes the registry from what runs to what should run. Callers take turns, by `turn`. */
export class Updater {
  readonly #parts: UpdaterParts;
  readonly #historyReader: HistoryReader;
  readonly #startStop: StartStop;
  readonly #switcher: Switcher;
  readonly #unloader: Unloader;
  readonly #housekeeping: Housekeeping;
  readonly #turns = new Queue();
  readonly #stopListening: Undo;
  /** What the outer layers have found wrong. */
  readonly #otherProblems = new Map<string, Problem>();
  #closed = false;

  constructor(parts: UpdaterParts) {
    const { configuration, registry, hooks, listener } = parts;
    this.#parts = parts;
    this.#historyReader = new HistoryReader(parts);
    this.#startStop = new StartStop(hooks, registry);
    this.#switcher = new Switcher(registry);
    this.#unloader = new Unloader(configuration.limits.unloadTimeout);
    this.#housekeeping = new Housekeeping(parts);
    this.#stopListening = registry.on("change", ({ pointIds }) => {
      if (!this.#switcher.absorbs(pointIds)) listener.registryChanged(pointIds);
    });
  }

  /** Every change goes this way, whole or not at all. */
  async update(request: UpdateRequest): Promise<Changes> {
    let { batch } = request;
    if (!batch) {
      const changed = await this.scan(request.deletionGrace ?? 0); // 1. Scan
      await this.stage(changed); // 2. Stage
      this.#parts.scanner.count();
      batch = await this.screen(this.#parts.scanner.files.filter(isUnregistered));
    }
    if (!(await this.#isDue(batch, request))) return this.#skip(batch);

    const before = this.snapshot;
    const trial = await this.#beginTrial(batch, request);
    try {
      let snapshot: Snapshot | undefined;
      // A round that fails rules something out, so this ends.
      while (!snapshot) {
        const plan = planUpdate(trial.setup); // 3. Resolve
        snapshot = await this.#try(plan, trial, request); // 4. Try
      }
      return await this.#switch(snapshot, batch, trial, request); // 5. Switch
    } finally {
      await this.#dispose(before, trial); // 6. Dispose
    }
  }

  /** What runs now. Undefined until the first update. */
  get snapshot(): Snapshot | undefined {
    return this.#switcher.live;
  }

  /** The files as they were last registered. */
  get files(): readonly ExtensionsFile[] {
    return this.snapshot?.input.files ?? [];
  }

  /** What is wrong with the sources or the store, rather than with a bundle. */
  get problems(): Problem[] {
    const { settings, isolation, levelsRecord, history, retained, scanner, crashGuard } = this.#parts;
    const ofState = [
      settings,
      isolation,
      levelsRecord,
      history,
      retained,
      crashGuard.document,
      this.#housekeeping,
    ].flatMap((part) => part.problem ?? []);
    const ofSources = scanner.problems.map((found) => withAwayBundles(found, this.snapshot?.input.away));
    // A database that is away is the problem of each document in it.
    // The command need not have the host's key, or its environment.
    const ofSecrets = this.#parts.configuration.passive ? [] : this.#parts.vault.problems;
    return [...distinct([...ofState, ...ofSecrets]), ...ofSources, ...this.#otherProblems.values()];
  }

  setProblem(key: string, problem: Problem | undefined): void {
    if (problem) this.#otherProblems.set(key, problem);
    else if (!this.#otherProblems.delete(key)) return;
    this.#parts.listener.checked(this.problems);
  }

  turn<T>(task: () => T | Promise<T>): Promise<T> {
    return this.#turns.run(() => {
      if (this.#closed) throw new MortiseError("HOST_CLOSED", "The host is closed. Create another.");
      return task();
    });
  }

  async scan(deletionGrace: number): Promise<ChangedEntry[]> {
    const { scanner, settings } = this.#parts;
    // Another process may uninstall what was in a folder that is away.
    const rereads = !this.snapshot || scanner.away.size > 0;
    await Promise.all([settings.refresh(), rereads && this.#historyReader.refresh(), this.#parts.crashGuard.refresh()]);
    // An approval from the command or another replica is an `install` here too.
    const [before, after] = [this.snapshot?.input.settings.approved, settings.value.approved];
    scanner.retryRefused(({ id, hash }) => after.get(id)?.includes(hash) && !before?.get(id)?.includes(hash));
    return scanner.scan(this.#historyReader.scanRequest(deletionGrace));
  }

  async stage(changed: readonly ChangedEntry[]): Promise<void> {
    if (changed.length === 0) return;
    await this.#housekeeping.holdAll();
    await this.#parts.scanner.stage(changed);
  }

  /** Between steps 2 and 3: the one way from a source into a batch, so that no file gets past the host's processors. */
  async screen(files: readonly ExtensionsFile[], keepDeleted = false): Promise<Batch> {
    const { scanner, hooks } = this.#parts;
    // A processor may call the manager, which would wait for this very turn.
    await this.#turns.stepAside(() => hooks.screen(files.filter(isUnregistered)));
    return batchOf(files, this.files, scanner, keepDeleted);
  }

  /** Step 2, for a bundle that is in no source yet. */
  async stageUpload(path: string, kind: BundleKind, bytes: Bytes): Promise<ExtensionsFile> {
    const { configuration } = this.#parts;
    await this.#housekeeping.holdAll();
    const inspection = await stageBytes(bytes, kind, path, configuration);
    return new ExtensionsFile({ path, kind }, inspection, configuration, (id) => this.#historyReader.isKnownId(id));
  }

  close(): Promise<void> {
    return this.turn(async () => {
      const running = [...(this.snapshot?.running.values() ?? [])];
      this.#closed = true;
      this.#stopListening();
      await this.#startStop.moveTo(undefined);
      await this.#parts.hooks.close();
      this.#switcher.close();
      await this.#parts.crashGuard.close();
      await this.#unloader.unload(running, new Map());
      await this.#unloader.settled();
      await this.#parts.configuration.data.settled();
      await this.#housekeeping.close();
    });
  }

  async #isDue({ changed }: Batch, request: UpdateRequest): Promise<boolean> {
    const { settings, isolation } = this.#parts;
    const isAsked = request.settings !== undefined || request.retried !== undefined;
    await Promise.all([isolation.refresh(), isAsked || settings.refresh()]);
    const { snapshot } = this;
    if (isAsked || request.isolation || snapshot?.input.isolation !== isolation.value) return true;
    if (changed || request.forced?.length || snapshot.input.settings !== settings.value) return true;
    if (!isDeepStrictEqual(snapshot.input.crashed, this.#parts.crashGuard.refused)) return true;
    if (!isDeepStrictEqual(snapshot.input.away, this.#historyReader.away())) return true;
    return (
      !isDeepStrictEqual(settingsProblemOf(snapshot), this.#settingsProblem) || snapshot.failures.all.some(isTransient)
    );
  }

  async #skip({ taken }: Batch): Promise<Changes> {
    for (const file of taken) this.#parts.scanner.settle(file);
    const { due } = this.#housekeeping;
    await this.#parts.vault.refresh();
    if (due) await this.#historyReader.refresh();
    await this.#tidy(due);
    return NO_CHANGES;
  }

  async #beginTrial({ files }: Batch, request: UpdateRequest): Promise<Trial> {
    const { settings = this.#parts.settings.value, isolation = this.#parts.isolation.value } = request;
    const { forced = [], retried = [] } = request;
    const { configuration, registry } = this.#parts;
    // Coming out of a hold is a start-up.
    const before = this.snapshot?.held ? undefined : this.snapshot;
    await Promise.all([this.#historyReader.refresh(), this.#parts.vault.refresh()]);
    const input = await this.#historyReader.resolveInput(files, { settings, isolation }, before);
    const failures = new Failures(before?.failures);
    if (before) failures.forgetAround([...forced, ...retried], before.input, input);
    // The command tries nothing, so it goes by what hosts have found.
    else if (configuration.passive) failures.recall(input.history);
    const { version, baseVersion, safeMode } = configuration;
    const host = { version, baseVersion, keys: hostKeysOf(registry), live: this.snapshot?.resolution.chosen };
    const held = this.#settingsProblem ?? (safeMode ? SAFE_MODE : undefined);
    const migrator = new Migrator(configuration, (id) => this.#startStop.stop(({ bundle }) => bundle?.id === id));
    return new Trial({ ...this.#parts, migrator, input, host, before, failures, forced: new Set(forced), held });
  }

  /** Starting is the last thing to be tried, because it stops the old version. */
  async #try(plan: UpdatePlan, trial: Trial, request: UpdateRequest): Promise<Snapshot | undefined> {
    this.#parts.crashGuard.expect(plan, trial.setup.before === undefined);
    const snapshot = await trial.try(plan);
    if (!snapshot) return undefined;
    request.check?.(snapshot);
    const failure = await this.#startStop.moveTo(snapshot, ({ bundle }) => trial.isOnTrial(bundle?.id as string));
    if (!failure) return (await trial.isQuiet(snapshot)) ? snapshot : undefined;
    const { id, place = {}, bundle } = failure.extension;
    const error = locate(failure.error, place, "START_FAILED", `"${id}" failed to start: `);
    trial.refuse(bundle?.id as string, problemsOf(error), snapshot);
    return undefined;
  }

  async #switch(snapshot: Snapshot, { taken }: Batch, trial: Trial, request: UpdateRequest): Promise<Changes> {
    await request.commit?.();
    await trial.setup.migrator.commit();
    const changes = this.#switcher.switchTo(snapshot);
    this.#parts.listener.switched(snapshot, changes);
    for (const file of taken) this.#parts.scanner.settle(file);
    return changes;
  }

  /** Disposes the old versions or, if there was no switch, the new. */
  async #dispose(before: Snapshot | undefined, { drafts, setup }: Trial): Promise<void> {
    const { snapshot } = this;
    await setup.migrator.end();
    if (snapshot === before) await this.#startStop.moveTo(before);
    await this.#unloader.unload([...(before?.running.values() ?? []), ...drafts], snapshot?.running ?? new Map());
    await this.#tidy(true);
  }

  async #tidy(due: boolean): Promise<void> {
    if (due && this.snapshot) await this.#housekeeping.run(this.snapshot, this.#unloader.draining);
    this.#parts.listener.checked(this.problems);
  }

  /** Set while the settings have never been readable, so that it is not known what is disabled or isolated. */
  get #settingsProblem(): Problem | undefined {
    return [this.#parts.settings, this.#parts.isolation].find(({ known }) => !known)?.problem;
  }
}

function isUnregistered({ status }: ExtensionsFile): boolean {
  return status === "new" || status === "modified";
}
