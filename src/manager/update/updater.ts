import { isDeepStrictEqual } from "node:util";
import type { Release } from "../../bundle/release.js";
import { locate, type Problem, problem, problemsOf } from "../../errors/errors.js";
import { memberIds } from "../../manifest/manifest.js";
import type { Switches } from "../../registry/catalogue.js";
import type { Registry } from "../../registry/registry.js";
import type { ResolveInput } from "../../resolve/bundle-versions.js";
import { Failures } from "../../resolve/failures.js";
import { missingOf } from "../../resolve/missing.js";
import type { HostFacts } from "../../resolve/resolve.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import { type Settings, switchesOf } from "../../store/settings.js";
import type { Configuration } from "../options.js";
import type { Processors } from "../processors.js";
import { type Changes, changesBetween } from "./changes.js";
import type { ConfiguredBundle } from "./configured-bundle.js";
import { difference } from "./difference.js";
import { HistoryKeeper } from "./history-keeper.js";
import type { Snapshot } from "./snapshot.js";
import { StartStop } from "./start-stop.js";
import { Trial } from "./trial.js";
import { Unloader } from "./unloader.js";

/** What should be running. */
export interface Target {
  readonly files: readonly ExtensionsFile[];
  readonly settings: Settings;
  /** Set while the settings have never been readable, so that it is not known what is disabled. */
  readonly settingsProblem?: Problem;
  /** Bundles to load afresh, changed or not. */
  readonly forced?: ReadonlySet<string>;
  /** Bundles to try again, although they failed and nothing has changed. */
  readonly retried?: readonly string[];
  /** Sees the snapshot before anything live is touched. Throwing calls the whole change off. */
  check?(snapshot: Snapshot): void;
  /** Stores the change, just before the switch. Throwing calls it off. */
  commit?(): Promise<void>;
}

const SAFE_MODE = problem(
  "SAFE_MODE",
  "The host is in safe mode, which runs no bundles. Restart it without safe mode.",
);

/** Steps 3 to 6: takes the registry from what runs to what should, whole or not at all. */
export class Deployment {
  readonly historyKeeper: HistoryKeeper;
  readonly unloader: Unloader;
  readonly #configuration: Configuration;
  readonly #registry: Registry;
  readonly #processors: Processors;
  readonly #startStop: StartStop;
  readonly #onChange: (changes: Changes) => void;
  #snapshot: Snapshot | undefined;
  /** Collects the registry's event during a switch, so that listeners hear of the switch once. */
  #switching: string[] | undefined;

  constructor(
    configuration: Configuration,
    registry: Registry,
    processors: Processors,
    onChange: (changes: Changes) => void,
  ) {
    this.#configuration = configuration;
    this.#registry = registry;
    this.#onChange = onChange;
    this.historyKeeper = new HistoryKeeper(configuration);
    this.unloader = new Unloader(configuration.limits.unloadTimeout);
    this.#startStop = new StartStop(processors, registry);
    this.#processors = processors;
  }

  /** Undefined until the first `apply`. */
  get snapshot(): Snapshot | undefined {
    return this.#snapshot;
  }

  /** Whether a change of the registry is part of a switch, which reports it. */
  absorbs(pointIds: readonly string[]): boolean {
    return this.#switching?.push(...pointIds) !== undefined;
  }

  async apply(target: Target): Promise<Changes> {
    const live = this.#snapshot;
    const trial = await this.#prepare(target);
    try {
      const snapshot = await this.#tryAndStart(trial, target);
      await target.commit?.();
      const changes = this.#switch(snapshot, target);
      this.#onChange(changes);
      return changes;
    } catch (error) {
      await this.#startStop.moveTo(live);
      throw error;
    } finally {
      await this.unloader.unload(
        [...(live?.running.values() ?? []), ...trial.drafts],
        this.#snapshot?.running ?? new Map(),
      );
    }
  }

  async close(): Promise<void> {
    const running = this.#snapshot?.running ?? new Map<string, ConfiguredBundle>();
    await this.#startStop.moveTo(undefined);
    await this.#processors.close();
    this.#registry.update({ ...difference(running, undefined), closeAll: "The host is closed." });
    this.#snapshot = undefined;
    await this.unloader.unload([...running.values()], new Map());
    await this.unloader.settled();
  }

  async #prepare(target: Target): Promise<Trial> {
    const configuration = this.#configuration;
    // Coming out of a hold is a start-up.
    const before = this.#snapshot?.held ? undefined : this.#snapshot;
    await this.historyKeeper.document.refresh();
    const input = await this.historyKeeper.input(target.files, target.settings, before);
    const forced = target.forced ?? new Set<string>();
    const failures = new Failures(before?.failures);
    if (before && !failures.isEmpty) {
      const releases = [...releasesOf(before.input), ...releasesOf(input)];
      failures.forgetAround(
        [...forced, ...(target.retried ?? []), ...touchedIds(before.input, input, releases)],
        releases,
      );
    } else if (!before && configuration.passive) {
      for (const [id, { refused }] of input.history.bundles)
        for (const failure of refused) failures.add({ id, ...failure });
    }
    const held = target.settingsProblem ?? (configuration.safeMode ? SAFE_MODE : undefined);
    return new Trial({
      configuration,
      registry: this.#registry,
      processors: this.#processors,
      input,
      host: this.#hostFacts(),
      before,
      failures,
      forced,
      held,
    });
  }

  async #tryAndStart(trial: Trial, target: Target): Promise<Snapshot> {
    for (;;) {
      const snapshot = await trial.run();
      target.check?.(snapshot);
      const failure = await this.#startStop.moveTo(snapshot, ({ bundle }) => trial.isOnTrial(bundle?.id as string));
      if (!failure) return snapshot;
      const { id, place = {}, bundle } = failure.extension;
      const error = locate(failure.error, place, "START_FAILED", `"${id}" failed to start: `);
      trial.refuse(bundle?.id as string, problemsOf(error), snapshot);
    }
  }

  /** The one synchronous step. */
  #switch(snapshot: Snapshot, { settingsProblem }: Target): Changes {
    const before = this.#snapshot;
    const { settings } = snapshot.input;
    const sameSwitches = before?.input.settings === settings && before.held === snapshot.held;
    const pointsOnly: Switches = (item) => !("pointId" in item);
    for (const { candidates } of snapshot.bundles.values())
      for (const { release } of candidates)
        for (const { id } of release?.manifest.points ?? []) this.#registry.expectPoint(id);
    const pointIds: string[] = [];
    this.#switching = pointIds;
    this.#snapshot = snapshot;
    try {
      this.#registry.update({
        ...difference(before?.running, snapshot.running),
        switches: sameSwitches ? undefined : settingsProblem ? pointsOnly : switchesOf(settings),
        missing: missingOf(snapshot),
        closeAll: settingsProblem?.message ?? null,
      });
    } catch (error) {
      this.#snapshot = before;
      throw error;
    } finally {
      this.#switching = undefined;
    }
    return changesBetween(before, snapshot, pointIds);
  }

  #hostFacts(): HostFacts {
    const { points, extensions } = this.#registry;
    const keys = [
      ...points.filter(({ bundle }) => !bundle).map(({ id }) => `point "${id}"`),
      ...extensions.filter(({ bundle }) => !bundle).map(({ id }) => `extension "${id.split(":")[0]}"`),
    ];
    return {
      version: this.#configuration.version,
      baseVersion: this.#configuration.baseVersion,
      keys: new Set(keys),
      live: this.#snapshot?.resolution.chosen,
    };
  }
}

function releasesOf({ files, fallbacks }: ResolveInput): Release[] {
  return [...files.flatMap(({ release }) => release ?? []), ...[...fallbacks.values()].flat()];
}

/** The bundles whose files or settings differ. */
function touchedIds(before: ResolveInput, after: ResolveInput, releases: readonly Release[]): string[] {
  const [old, current] = [new Set(before.files), new Set(after.files)];
  const files = [...before.files.filter((file) => !current.has(file)), ...after.files.filter((file) => !old.has(file))];
  const differs = (id: string): boolean =>
    (["enabled", "parameters", "approved", "rolledBack"] as const).some(
      (key) => !isDeepStrictEqual(before.settings[key].get(id), after.settings[key].get(id)),
    );
  const reset =
    before.settings === after.settings
      ? []
      : releases.filter(({ id, manifest }) => [id, ...memberIds(manifest)].some(differs));
  return [...files.map(({ bundleId }) => bundleId), ...reset.map(({ id }) => id)];
}
