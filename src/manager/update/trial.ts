import { existsSync } from "node:fs";
import { isAbsolute } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { nameRelease, type Release } from "../../bundle/release.js";
import { locate, MortiseError, type Problem, problem, problemsOf } from "../../errors/errors.js";
import { classNamesOf } from "../../manifest/class-names.js";
import type { ExtensionPoint } from "../../registry/point.js";
import type { Registry } from "../../registry/registry.js";
import type { PlanRequest, UpdatePlan } from "../../resolve/plan.js";
import type { Resolution } from "../../resolve/resolve.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import type { Runtime } from "../../runtime/runtime.js";
import { filesOf } from "../../store/copies.js";
import type { Member } from "../../store/settings.js";
import { isBundleEnabled, isMemberEnabled, overridesFor, type Settings } from "../../store/settings.js";
import type { Configuration } from "./configuration.js";
import { ConfiguredBundle, type TrialContext, tryAhead, tryDeclaration } from "./configured-bundle.js";
import type { UpdateHooks } from "./hooks.js";
import type { LoadedDeclaration, Reveal } from "./loaded-declaration.js";
import type { Migrator } from "./migrator.js";
import type { Snapshot } from "./snapshot.js";

export interface TrialSetup extends PlanRequest {
  readonly configuration: Configuration;
  readonly runtime: Runtime;
  readonly registry: Registry;
  readonly hooks: UpdateHooks;
  readonly migrator: Migrator;
  readonly reveal: Reveal;
  /** Undefined at start-up. */
  readonly before: Snapshot | undefined;
  /** Bundles to load afresh, changed or not. */
  readonly forced: ReadonlySet<string>;
}

/** Step 4, for each plan of one update: runs its code, and adds what fails to the failures. Nothing live is touched. */
export class Trial {
  /** Everything that was made on the way. What does not end up running must be disposed. */
  readonly drafts: ConfiguredBundle[] = [];
  readonly setup: TrialSetup;
  readonly #latestDraft = new Map<string, ConfiguredBundle>();
  /** Bundles whose code ran in the latest round. */
  #tried = new Set<string>();
  /** Dependents that failed on an update. They are tried without it, to see whether it was to blame. */
  readonly #suspects = new Set<string>();
  /** Dependents that fail with or without the update, and so stay as they were: loaded at first use. */
  readonly #excused = new Set<string>();

  #formerPaths: Set<string> | undefined;

  constructor(setup: TrialSetup) {
    this.setup = setup;
  }

  /** Undefined if something failed and is ruled out, so that another plan is needed. */
  async try(plan: UpdatePlan): Promise<Snapshot | undefined> {
    const running = await this.#assemble(plan.resolution);
    const snapshot = { ...plan, running, untried: new Map<string, readonly string[]>() };
    if (!(await this.#migrate(snapshot))) return undefined;
    await this.#loadAhead(running);
    return (await this.#tryAll(snapshot)) && (await this.isQuiet(snapshot)) ? snapshot : undefined;
  }

  /** False if a new version has thrown in a timer or left a promise rejected, and so is ruled out. */
  async isQuiet(snapshot: Snapshot): Promise<boolean> {
    const fresh = Array.from(this.#tried, (id) => (snapshot.running.get(id) as ConfiguredBundle).instance).filter(
      (instance) => instance !== this.setup.before?.running.get(instance.release.id)?.instance,
    );
    await Promise.all(fresh.map((instance) => instance.settle()));
    const failed = fresh.find(({ backgroundProblem }) => backgroundProblem);
    if (!failed) return true;
    this.refuse(failed.release.id, [failed.backgroundProblem as Problem], snapshot);
    // It may be tried again with other parameters.
    failed.backgroundProblem = undefined;
    return false;
  }

  /** Whether a failure of this bundle can still be answered by running something else. */
  isOnTrial(id: string): boolean {
    return this.#tried.has(id);
  }

  /** Rules out whatever is most likely to have made a bundle fail. */
  refuse(id: string, problems: readonly Problem[], { running, bundles, resolution }: Snapshot): void {
    const { failures } = this.setup;
    const { instance, overrides } = running.get(id) as ConfiguredBundle;
    const { release } = instance;
    const unchanged = this.setup.input.fallbacks.get(id)?.[0]?.hash === release.hash;
    if (unchanged && !areSame(overrides, this.#lastGoodOverrides(release))) {
      failures.parameters.set(id, problems);
      return;
    }
    const updates = unchanged && bundles.get(id)?.current ? this.#updatesUnder(id, resolution) : [];
    for (const update of updates) {
      const reason = `${nameRelease(update)} would break "${id}". Add an update of "${id}" first, or disable it. ${problems[0]?.message}`;
      failures.add({
        id: update.id,
        hash: update.hash,
        dependent: id,
        problems: [problem("BREAKS_DEPENDENT", reason, { file: update.file })],
      });
      this.#suspects.add(id);
    }
    if (updates.length > 0) return;
    if (failures.lift(({ dependent }) => dependent === id)) this.#excused.add(id);
    else failures.add({ id, hash: release.hash, problems });
  }

  async #assemble({ chosen, imports }: Resolution): Promise<Map<string, ConfiguredBundle>> {
    const { before, forced, failures, input, configuration, runtime } = this.setup;
    const running = new Map<string, ConfiguredBundle>();
    const undisturbed =
      before?.input.settings === input.settings && forced.size === 0 && failures.isEmpty && before.failures.isEmpty;
    for (const [id, release] of chosen) {
      const level = input.levels.of(release);
      // What nothing can have touched is passed over quickly, because a change of one bundle comes by all the others.
      const live = undisturbed && release.manifest.requirements.length === 0 ? before.running.get(id) : undefined;
      if (live?.instance.release === release && live.level === level) {
        running.set(id, live);
        continue;
      }
      const required = (imports.get(release) ?? []).map((other) => (running.get(other) as ConfiguredBundle).instance);
      const overrides = failures.parameters.has(id)
        ? this.#lastGoodOverrides(release)
        : overridesFor(input.settings.parameters, release.manifest);
      const usable = [forced.has(id) ? undefined : before?.running.get(id), this.#latestDraft.get(id)].filter(
        (earlier): earlier is ConfiguredBundle =>
          earlier?.level === level && isLoadOf(earlier.instance, release, required),
      );
      let configured = usable.find((earlier) => areSame(earlier.overrides, overrides));
      if (!configured) {
        const instance =
          usable[0]?.instance ?? (await runtime.open(release, await filesOf(release, configuration), required, level));
        // A failure comes again when it is tried or used, and is reported then.
        if (release.isLarge && !configuration.passive) await instance.files.prepare().catch(() => {});
        configured = new ConfiguredBundle(instance, level, overrides, this.setup.reveal, usable[0]);
        this.drafts.push(configured);
        this.#latestDraft.set(id, configured);
      }
      running.set(id, configured);
    }
    return running;
  }

  /** Before any other code of a version runs, since that may read its storage. False if something was ruled out. */
  async #migrate(snapshot: Snapshot): Promise<boolean> {
    const { before, input, configuration, migrator } = this.setup;
    await migrator.keepOnly(snapshot.resolution.chosen);
    for (const [id, { instance }] of snapshot.running) {
      const { release } = instance;
      const live = before?.running.get(id)?.instance.release;
      if (!release.manifest.migrations && !live?.manifest.migrations) continue;
      if (live === release && before?.input.settings === input.settings) continue;
      // A version without storage is better than none, but not than the one that runs.
      const mustFit =
        live?.hash !== release.hash &&
        snapshot.bundles.get(id)?.candidates.some((one) => live && one.release?.hash === live.hash) === true;
      const isOn = isBundleEnabled(input.settings, id, release.manifest);
      try {
        if (mustFit && release.manifest.migrations) this.#demandFile(release);
        if (mustFit) await migrator.demandUsable(release);
        if (release.manifest.migrations && isOn && !configuration.passive) await migrator.migrate(instance, mustFit);
      } catch (error) {
        const problems = problemsOf(locate(error, { file: release.file }, "MIGRATION_FAILED"));
        // What has run before starts also while the database is away. Its storage refuses what does not fit.
        const hasRun = input.fallbacks.get(id)?.[0]?.hash === release.hash;
        if (hasRun && /^(DATABASE|STATE)_/.test(problems[0]?.code ?? "")) continue;
        this.setup.failures.add({ id, hash: release.hash, problems });
        return false;
      }
    }
    return true;
  }

  /** A file that was refused and has just been deleted is still among those last registered, and a migration is for good. */
  #demandFile({ hash }: Release): void {
    const files = this.setup.before?.input.files.filter((one) => one.hash === hash) ?? [];
    if (files.length > 0 && files.every(({ path }) => isAbsolute(path) && !existsSync(path)))
      throw new MortiseError("FILE_UNREADABLE", "It has been deleted, so its migrations are not run.");
  }

  /** Code with a top-level `await` cannot be left to its first use, which is synchronous. */
  async #loadAhead(running: ReadonlyMap<string, ConfiguredBundle>): Promise<void> {
    const { before, input, configuration } = this.setup;
    const loading: Promise<void>[] = [];
    for (const [id, { instance }] of configuration.passive ? [] : running) {
      const isDone = before?.running.get(id)?.instance === instance && before.input.settings === input.settings;
      if (isDone || !instance.mayAwait) continue;
      const isEnabled = (member: Member): boolean => isMemberEnabled(input.settings, member, instance.bundle);
      loading.push(instance.loadAhead(classNamesOf(instance.release.manifest, isEnabled)));
    }
    await Promise.all(loading);
  }

  /** False if something was ruled out. */
  async #tryAll(snapshot: Snapshot & { readonly untried: Map<string, readonly string[]> }): Promise<boolean> {
    const context = this.#context(snapshot);
    const failed = new Set<BundleInstance>();
    this.#tried = new Set();
    for (const [id, configured] of snapshot.running) {
      const { instance } = configured;
      if (instance.required.some((other) => failed.has(other))) {
        failed.add(instance);
        continue;
      }
      const declarations = this.#declarationsToTry(configured, snapshot, context);
      if (!declarations) {
        snapshot.untried.set(id, this.#untried(instance.release));
        continue;
      }
      const untried = new Set(this.#untried(instance.release));
      try {
        this.#tried.add(id);
        await instance.prepare();
        if (instance.isolation !== "none") await tryAhead(configured, declarations, context);
        instance.guard(() => {
          for (const loaded of declarations) {
            if (tryDeclaration(loaded, context)) untried.delete(loaded.id);
            else if (this.#replaces(instance.release)) untried.add(loaded.id);
          }
        });
        if (instance !== this.setup.before?.running.get(id)?.instance) await this.setup.hooks.tryBundle(instance);
        snapshot.untried.set(id, [...untried]);
        const unfit = this.#renamedOverrides(configured);
        if (unfit.length === 0) continue;
        this.setup.failures.parameters.set(id, unfit);
        failed.add(instance);
      } catch (error) {
        failed.add(instance);
        this.refuse(id, problemsOf(locate(error, { file: instance.release.file }, "LOAD_FAILED")), snapshot);
      }
    }
    return failed.size === 0;
  }

  /** After a rollback: the overrides that this version does not know, where they have displaced some that it ran with. */
  #renamedOverrides({ instance: { release }, loadedExtensions }: ConfiguredBundle): Problem[] {
    const { input, failures } = this.setup;
    if (!input.settings.rolledBack.has(release.id) || failures.parameters.has(release.id)) return [];
    if (this.#replaces(release)) return [];
    const lastGood = this.#lastGoodOverrides(release);
    return loadedExtensions.flatMap(({ id, overrides = {}, unusedOverrides }) =>
      Object.keys(lastGood.get(id) ?? {}).some((name) => !Object.hasOwn(overrides, name)) ? unusedOverrides : [],
    );
  }

  /** Undefined where the bundle is left to load at first use. */
  #declarationsToTry(
    configured: ConfiguredBundle,
    snapshot: Snapshot,
    context: TrialContext,
  ): LoadedDeclaration[] | undefined {
    const { before, configuration } = this.setup;
    const { id } = configured.instance.release;
    if (configuration.passive || this.#excused.has(id)) return undefined;
    if (this.#suspects.has(id)) return configured.declarations;
    const live = before?.running.get(id);
    if (before ? live?.instance !== configured.instance : this.#competes(configured, snapshot))
      return configured.declarations;
    const untried = this.#untried(configured.instance.release);
    if (untried.length === 0 && (!live || live === configured)) return undefined;
    const due = configured.loadedExtensions.filter(
      (loaded, index) =>
        (live && live.loadedExtensions[index] !== loaded) ||
        (untried.includes(loaded.id) && loaded.extensions.some(context.isEnabled)),
    );
    return due.length > 0 ? due : undefined;
  }

  /** At start-up, only what replaces or competes with something else is tried. */
  #competes({ instance, overrides }: ConfiguredBundle, { bundles, resolution }: Snapshot): boolean {
    const { release } = instance;
    const history = this.setup.input.history.bundles.get(release.id);
    if (this.setup.forced.has(release.id) || history?.refused.some(({ hash }) => hash === release.hash)) return true;
    if (!history?.copies[0]) {
      this.#formerPaths ??= new Set(Array.from(this.setup.input.currentReleases.values(), ({ file }) => file));
      return (bundles.get(release.id)?.eligible.length ?? 0) > 1 || this.#formerPaths.has(release.file);
    }
    if (history.copies[0].hash !== release.hash || !areSame(overrides, this.#lastGoodOverrides(release))) return true;
    return this.#updatesUnder(release.id, resolution).some((update) => this.#replaces(update));
  }

  /** Whether it would take the place of a last good copy. */
  #replaces({ id, hash }: Release): boolean {
    const lastGood = this.setup.input.fallbacks.get(id)?.[0];
    return lastGood !== undefined && lastGood.hash !== hash;
  }

  #untried({ id, hash }: Release): readonly string[] {
    const { before, input } = this.setup;
    if (before?.running.get(id)?.instance.release.hash === hash) return before.untried.get(id) ?? [];
    return input.history.bundles.get(id)?.copies.find((copy) => copy.hash === hash)?.untried ?? [];
  }

  /** The bundles it requires, directly or not, that are not what was running. */
  #updatesUnder(dependent: string, { chosen, imports, leftOut }: Resolution): Release[] {
    const reached = new Set([chosen.get(dependent) as Release]);
    for (const release of reached) {
      // An update that closes a cycle can take an optional requirement away.
      for (const id of [...(imports.get(release) ?? []), ...(leftOut.get(release)?.keys() ?? [])])
        reached.add(chosen.get(id) as Release);
    }
    return [...reached].slice(1).filter(({ id, hash }) => this.setup.input.currentReleases.get(id)?.hash !== hash);
  }

  /** Those that this version last ran with or, if it never ran, those of the one before it. */
  #lastGoodOverrides({ id, hash, manifest }: Release): Settings["parameters"] {
    const { before, input } = this.setup;
    const live = before?.running.get(id);
    const entry = input.history.bundles.get(id);
    const at =
      live?.instance.release.hash === hash ? -1 : (entry?.copies.findIndex((copy) => copy.hash === hash) ?? -1);
    const earlier = input.retained.bundles.get(id)?.parameters?.find((one) => one.hash === hash)?.overrides;
    const overrides = at > 0 ? earlier : ((at < 0 ? live?.overrides : undefined) ?? entry?.parameters);
    return overridesFor(overrides ?? new Map(), manifest);
  }

  #context({ running }: Snapshot): TrialContext {
    const { registry, input } = this.setup;
    const points = [
      ...registry.points.filter(({ bundle }) => !bundle),
      ...[...running.values()].flatMap((one) => one.points),
    ];
    const byId = new Map<string, ExtensionPoint>(points.map((point) => [point.id, point]));
    return {
      pointOf: (id) => byId.get(id),
      isEnabled: (extension) => isMemberEnabled(input.settings, extension, extension.bundle),
    };
  }
}

function areSame(a: Settings["parameters"], b: Settings["parameters"]): boolean {
  return a.size + b.size === 0 || isDeepStrictEqual(a, b);
}

function isLoadOf(instance: BundleInstance, { hash, version }: Release, required: readonly BundleInstance[]): boolean {
  const same = instance.release.hash === hash && instance.release.version === version;
  return (
    same &&
    instance.required.length === required.length &&
    required.every((other, index) => other === instance.required[index])
  );
}
