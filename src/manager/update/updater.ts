import { isDeepStrictEqual } from "node:util";
import type { Release } from "../../bundle/release.js";
import { locate, type Problem, problem, problemsOf } from "../../errors/errors.js";
import { memberIds } from "../../manifest/manifest.js";
import type { Switches } from "../../registry/catalogue.js";
import type { Registry } from "../../registry/registry.js";
import type { Situation } from "../../resolve/bundle-versions.js";
import { Refusals } from "../../resolve/failures.js";
import { absencesOf } from "../../resolve/missing.js";
import type { HostFacts } from "../../resolve/resolve.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import { type Settings, switchesOf } from "../../store/settings.js";
import type { Configuration } from "../options.js";
import type { Processors } from "../processors.js";
import { type Changes, changesBetween } from "./changes.js";
import type { Registration } from "./configured-bundle.js";
import { difference } from "./difference.js";
import { Ledger } from "./history-keeper.js";
import type { Outcome } from "./snapshot.js";
import { Handover } from "./start-stop.js";
import { Trial } from "./trial.js";
import { Retirement } from "./unloader.js";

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
  /** Sees the outcome before anything live is touched. Throwing calls the whole change off. */
  check?(outcome: Outcome): void;
  /** Stores the change, just before the switch. Throwing calls it off. */
  commit?(): Promise<void>;
}

const SAFE_MODE = problem(
  "SAFE_MODE",
  "The host is in safe mode, which runs no bundles. Restart it without safe mode.",
);

/** Steps 3 to 6: takes the registry from what runs to what should, whole or not at all. */
export class Deployment {
  readonly ledger: Ledger;
  readonly retirement: Retirement;
  readonly #configuration: Configuration;
  readonly #registry: Registry;
  readonly #processors: Processors;
  readonly #handover: Handover;
  readonly #onChange: (changes: Changes) => void;
  #outcome: Outcome | undefined;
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
    this.ledger = new Ledger(configuration);
    this.retirement = new Retirement(configuration.limits.unloadTimeout);
    this.#handover = new Handover(processors, registry);
    this.#processors = processors;
  }

  /** Undefined until the first `apply`. */
  get outcome(): Outcome | undefined {
    return this.#outcome;
  }

  /** Whether a change of the registry is part of a switch, which reports it. */
  absorbs(pointIds: readonly string[]): boolean {
    return this.#switching?.push(...pointIds) !== undefined;
  }

  async apply(target: Target): Promise<Changes> {
    const live = this.#outcome;
    const trial = await this.#prepare(target);
    try {
      const outcome = await this.#tryAndStart(trial, target);
      await target.commit?.();
      const changes = this.#switch(outcome, target);
      this.#onChange(changes);
      return changes;
    } catch (error) {
      await this.#handover.moveTo(live);
      throw error;
    } finally {
      await this.retirement.retire(
        [...(live?.running.values() ?? []), ...trial.drafts],
        this.#outcome?.running ?? new Map(),
      );
    }
  }

  async close(): Promise<void> {
    const running = this.#outcome?.running ?? new Map<string, Registration>();
    await this.#handover.moveTo(undefined);
    await this.#processors.close();
    this.#registry.update({ ...difference(running, undefined), closeAll: "The host is closed." });
    this.#outcome = undefined;
    await this.retirement.retire([...running.values()], new Map());
    await this.retirement.settled();
  }

  async #prepare(target: Target): Promise<Trial> {
    const configuration = this.#configuration;
    // Coming out of a hold is a start-up.
    const before = this.#outcome?.held ? undefined : this.#outcome;
    await this.ledger.document.refresh();
    const situation = await this.ledger.situation(target.files, target.settings, before);
    const forced = target.forced ?? new Set<string>();
    const refusals = new Refusals(before?.refusals);
    if (before && !refusals.isEmpty) {
      const releases = [...releasesOf(before.situation), ...releasesOf(situation)];
      refusals.forgetAround(
        [...forced, ...(target.retried ?? []), ...touchedIds(before.situation, situation, releases)],
        releases,
      );
    } else if (!before && configuration.passive) {
      for (const [id, { refused }] of situation.history.bundles)
        for (const refusal of refused) refusals.add({ id, ...refusal });
    }
    const held = target.settingsProblem ?? (configuration.safeMode ? SAFE_MODE : undefined);
    return new Trial({
      configuration,
      registry: this.#registry,
      processors: this.#processors,
      situation,
      host: this.#hostFacts(),
      before,
      refusals,
      forced,
      held,
    });
  }

  async #tryAndStart(trial: Trial, target: Target): Promise<Outcome> {
    for (;;) {
      const outcome = await trial.run();
      target.check?.(outcome);
      const failure = await this.#handover.moveTo(outcome, ({ bundle }) => trial.isOnTrial(bundle?.id as string));
      if (!failure) return outcome;
      const { id, place = {}, bundle } = failure.extension;
      const error = locate(failure.error, place, "START_FAILED", `"${id}" failed to start: `);
      trial.refuse(bundle?.id as string, problemsOf(error), outcome);
    }
  }

  /** The one synchronous step. */
  #switch(outcome: Outcome, { settingsProblem }: Target): Changes {
    const before = this.#outcome;
    const { settings } = outcome.situation;
    const sameSwitches = before?.situation.settings === settings && before.held === outcome.held;
    const pointsOnly: Switches = (item) => !("pointId" in item);
    for (const { entrants } of outcome.contests.values())
      for (const { release } of entrants)
        for (const { id } of release?.manifest.points ?? []) this.#registry.expectPoint(id);
    const pointIds: string[] = [];
    this.#switching = pointIds;
    this.#outcome = outcome;
    try {
      this.#registry.update({
        ...difference(before?.running, outcome.running),
        switches: sameSwitches ? undefined : settingsProblem ? pointsOnly : switchesOf(settings),
        absences: absencesOf(outcome),
        closeAll: settingsProblem?.message ?? null,
      });
    } catch (error) {
      this.#outcome = before;
      throw error;
    } finally {
      this.#switching = undefined;
    }
    return changesBetween(before, outcome, pointIds);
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
      live: this.#outcome?.resolution.chosen,
    };
  }
}

function releasesOf({ files, fallbacks }: Situation): Release[] {
  return [...files.flatMap(({ release }) => release ?? []), ...[...fallbacks.values()].flat()];
}

/** The bundles whose files or settings differ. */
function touchedIds(before: Situation, after: Situation, releases: readonly Release[]): string[] {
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
