import { isDeepStrictEqual } from "node:util";
import { filesOf, nameRelease, type Release } from "../../bundle/release.js";
import { locate, type Problem, problem, problemsOf } from "../../errors/errors.js";
import type { ExtensionPoint } from "../../registry/point.js";
import type { Registry } from "../../registry/registry.js";
import { buildContests, type Situation } from "../../resolve/bundle-versions.js";
import type { Refusals } from "../../resolve/failures.js";
import { type HostFacts, type Resolution, resolve } from "../../resolve/resolve.js";
import { LoadedBundle } from "../../runtime/bundle-instance.js";
import { isMemberEnabled, overridesFor, type Settings } from "../../store/settings.js";
import type { Configuration } from "../options.js";
import type { Processors } from "../processors.js";
import { Registration, type TrialGround, tryUnit } from "./configured-bundle.js";
import type { Unit } from "./loaded-declaration.js";
import type { Outcome } from "./snapshot.js";

export interface TrialInput {
  readonly configuration: Configuration;
  readonly registry: Registry;
  readonly processors: Processors;
  readonly situation: Situation;
  readonly host: HostFacts;
  /** Undefined at start-up. */
  readonly before: Outcome | undefined;
  readonly refusals: Refusals;
  /** Bundles to load afresh, changed or not. */
  readonly forced: ReadonlySet<string>;
  readonly held: Problem | undefined;
}

/** Steps 3 and 4: resolves and tries, ruling out what fails, until all that is chosen works. Nothing live is touched. */
export class Trial {
  /** Everything that was made on the way. What does not end up running must be disposed. */
  readonly drafts: Registration[] = [];
  readonly #input: TrialInput;
  readonly #latestDraft = new Map<string, Registration>();
  /** Bundles whose code ran in the latest round. */
  #tried = new Set<string>();
  /** Dependents that failed on an update. They are tried without it, to see whether it was to blame. */
  readonly #suspects = new Set<string>();
  /** Dependents that fail with or without the update, and so stay as they were: loaded at first use. */
  readonly #excused = new Set<string>();

  #formerPaths: Set<string> | undefined;

  constructor(input: TrialInput) {
    this.#input = input;
  }

  async run(): Promise<Outcome> {
    const { situation, refusals, host, held } = this.#input;
    for (;;) {
      const contests = buildContests(situation, (release) => refusals.of(release));
      const resolution = resolve(held ? new Map() : contests, host);
      const running = await this.#assemble(resolution);
      const outcome = {
        situation,
        contests,
        resolution,
        running,
        untried: new Map<string, readonly string[]>(),
        refusals,
        held,
      };
      if (await this.#tryAll(outcome)) return outcome;
    }
  }

  /** Whether a failure of this bundle can still be answered by running something else. */
  isOnTrial(id: string): boolean {
    return this.#tried.has(id);
  }

  /** Rules out whatever is most likely to have made a bundle fail. */
  refuse(id: string, problems: readonly Problem[], { running, contests }: Outcome): void {
    const { refusals } = this.#input;
    const { loaded, overrides } = running.get(id) as Registration;
    const { release } = loaded;
    const unchanged = this.#input.situation.fallbacks.get(id)?.[0]?.hash === release.hash;
    if (unchanged && !areSame(overrides, this.#lastGoodOverrides(release))) {
      refusals.parameters.set(id, problems);
      return;
    }
    const updates = unchanged && contests.get(id)?.incumbent ? this.#updatesUnder(loaded) : [];
    for (const update of updates) {
      const reason = `${nameRelease(update)} would break "${id}". Add an update of "${id}" first, or disable it. ${problems[0]?.message}`;
      refusals.add({
        id: update.id,
        hash: update.hash,
        dependent: id,
        problems: [problem("BREAKS_DEPENDENT", reason, { file: update.file })],
      });
      this.#suspects.add(id);
    }
    if (updates.length > 0) return;
    if (refusals.lift(({ dependent }) => dependent === id)) this.#excused.add(id);
    else refusals.add({ id, hash: release.hash, problems });
  }

  async #assemble({ chosen, imports }: Resolution): Promise<Map<string, Registration>> {
    const { before, forced, refusals, situation, configuration, registry } = this.#input;
    const running = new Map<string, Registration>();
    const undisturbed =
      before?.situation.settings === situation.settings &&
      forced.size === 0 &&
      refusals.isEmpty &&
      before.refusals.isEmpty;
    for (const [id, release] of chosen) {
      // What nothing can have touched is passed over quickly, because a change of one bundle comes by all the others.
      const live = undisturbed && release.manifest.requirements.length === 0 ? before.running.get(id) : undefined;
      if (live?.loaded.release === release) {
        running.set(id, live);
        continue;
      }
      const required = (imports.get(release) ?? []).map((other) => (running.get(other) as Registration).loaded);
      const overrides = refusals.parameters.has(id)
        ? this.#lastGoodOverrides(release)
        : overridesFor(situation.settings.parameters, release.manifest);
      const usable = [forced.has(id) ? undefined : before?.running.get(id), this.#latestDraft.get(id)].filter(
        (earlier): earlier is Registration => earlier !== undefined && isLoadOf(earlier.loaded, release, required),
      );
      let registration = usable.find((earlier) => areSame(earlier.overrides, overrides));
      if (!registration) {
        const loaded =
          usable[0]?.loaded ??
          new LoadedBundle(release, await filesOf(release, configuration), required, configuration, registry);
        registration = new Registration(loaded, overrides, usable[0]);
        this.drafts.push(registration);
        this.#latestDraft.set(id, registration);
      }
      running.set(id, registration);
    }
    return running;
  }

  /** False if something was ruled out. */
  async #tryAll(outcome: Outcome & { readonly untried: Map<string, readonly string[]> }): Promise<boolean> {
    const ground = this.#ground(outcome);
    const failed = new Set<LoadedBundle>();
    this.#tried = new Set();
    for (const [id, registration] of outcome.running) {
      const { loaded } = registration;
      if (loaded.required.some((other) => failed.has(other))) {
        failed.add(loaded);
        continue;
      }
      const units = this.#unitsToTry(registration, outcome, ground);
      if (!units) {
        outcome.untried.set(id, this.#untried(loaded.release));
        continue;
      }
      const untried = new Set(this.#untried(loaded.release));
      try {
        this.#tried.add(id);
        if (loaded.release.entry !== undefined) await loaded.files.prepare();
        for (const unit of units) {
          if (tryUnit(unit, ground)) untried.delete(unit.id);
          else if (this.#replaces(loaded.release)) untried.add(unit.id);
        }
        if (loaded !== this.#input.before?.running.get(id)?.loaded) await this.#input.processors.tryBundle(loaded);
        outcome.untried.set(id, [...untried]);
      } catch (error) {
        failed.add(loaded);
        this.refuse(id, problemsOf(locate(error, { file: loaded.release.file }, "LOAD_FAILED")), outcome);
      }
    }
    return failed.size === 0;
  }

  /** Undefined where the bundle is left to load at first use. */
  #unitsToTry(registration: Registration, outcome: Outcome, ground: TrialGround): Unit[] | undefined {
    const { before, configuration } = this.#input;
    const { id } = registration.loaded.release;
    if (configuration.passive || this.#excused.has(id)) return undefined;
    if (this.#suspects.has(id)) return registration.units;
    const live = before?.running.get(id);
    if (before ? live?.loaded !== registration.loaded : this.#isContested(registration, outcome))
      return registration.units;
    const untried = this.#untried(registration.loaded.release);
    if (untried.length === 0 && (!live || live === registration)) return undefined;
    const due = registration.extensionUnits.filter(
      (unit, index) =>
        (live && live.extensionUnits[index] !== unit) ||
        (untried.includes(unit.id) && unit.extensions.some(ground.isEnabled)),
    );
    return due.length > 0 ? due : undefined;
  }

  /** At start-up, only what replaces or competes with something else is tried. */
  #isContested({ loaded, overrides }: Registration, { contests }: Outcome): boolean {
    const { release } = loaded;
    const history = this.#input.situation.history.bundles.get(release.id);
    if (this.#input.forced.has(release.id) || history?.refused.some(({ hash }) => hash === release.hash)) return true;
    if (!history?.copies[0]) {
      this.#formerPaths ??= new Set(Array.from(this.#input.situation.incumbents.values(), ({ file }) => file));
      return (contests.get(release.id)?.candidates.length ?? 0) > 1 || this.#formerPaths.has(release.file);
    }
    if (history.copies[0].hash !== release.hash || !areSame(overrides, this.#lastGoodOverrides(release))) return true;
    return this.#updatesUnder(loaded).some((update) => this.#replaces(update));
  }

  /** Whether it would take the place of a last good copy. */
  #replaces({ id, hash }: Release): boolean {
    const lastGood = this.#input.situation.fallbacks.get(id)?.[0];
    return lastGood !== undefined && lastGood.hash !== hash;
  }

  #untried({ id, hash }: Release): readonly string[] {
    const { before, situation } = this.#input;
    if (before?.running.get(id)?.loaded.release.hash === hash) return before.untried.get(id) ?? [];
    return situation.history.bundles.get(id)?.copies.find((copy) => copy.hash === hash)?.untried ?? [];
  }

  /** The bundles it requires, directly or not, that are not what was running. */
  #updatesUnder(loaded: LoadedBundle): Release[] {
    const below = new Set(loaded.required);
    for (const other of below) for (const next of other.required) below.add(next);
    return [...below]
      .map(({ release }) => release)
      .filter(({ id, hash }) => this.#input.situation.incumbents.get(id)?.hash !== hash);
  }

  #lastGoodOverrides({ id, manifest }: Release): Settings["parameters"] {
    const { before, situation } = this.#input;
    return overridesFor(
      before?.running.get(id)?.overrides ?? situation.history.bundles.get(id)?.parameters ?? new Map(),
      manifest,
    );
  }

  #ground({ running }: Outcome): TrialGround {
    const { registry, situation } = this.#input;
    const points = [
      ...registry.points.filter(({ bundle }) => !bundle),
      ...[...running.values()].flatMap((one) => one.points),
    ];
    const byId = new Map<string, ExtensionPoint>(points.map((point) => [point.id, point]));
    return {
      pointOf: (id) => byId.get(id),
      isEnabled: (extension) => isMemberEnabled(situation.settings, extension, extension.bundle),
    };
  }
}

function areSame(a: Settings["parameters"], b: Settings["parameters"]): boolean {
  return a.size + b.size === 0 || isDeepStrictEqual(a, b);
}

function isLoadOf(loaded: LoadedBundle, { hash, version }: Release, required: readonly LoadedBundle[]): boolean {
  const same = loaded.release.hash === hash && loaded.release.version === version;
  return (
    same &&
    loaded.required.length === required.length &&
    required.every((other, index) => other === loaded.required[index])
  );
}
