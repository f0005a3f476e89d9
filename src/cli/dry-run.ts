import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { adoptStandardPoints } from "../app/adopt-points.js";
import { withApp } from "../app/with-app.js";
import { locate, MortiseError, problemsOf } from "../errors/errors.js";
import { silentLogger } from "../errors/logger.js";
import { createHost, ExtensionsManager, type HostProcessor, type Manifest, type Problem, Registry } from "../index.js";
import { withJobs } from "../jobs/index.js";
import { type Registration, tryUnit } from "../manager/update/configured-bundle.js";
import { ExtensionUnit, type Unit } from "../manager/update/loaded-declaration.js";
import { isModulePath } from "../runtime/modules/resolve-class.js";
import { listDirectory } from "../sources/local-entry.js";
import { withWeb } from "../web/with-web.js";
import type { Site } from "./host-setup.js";
import { webHints } from "./web-hints.js";

export interface Rehearsal {
  readonly id: string;
  readonly version: string | undefined;
  readonly manifest: Manifest | undefined;
  readonly problems: readonly Problem[];
  /** Those of `problems` that a host could mend by having a class, a module or a point that is not known here. */
  readonly hostDependent: readonly Problem[];
}

/** Loads a bundle in a throw-away host, beside the bundles that it requires, and tries every class that it names. */
export async function rehearse(path: string, site: Site, hash?: string): Promise<Rehearsal> {
  const stateDirectory = await mkdtemp(join(tmpdir(), "mortise-"));
  const overrides = { stateDirectory, store: undefined, autoInstall: true, safeMode: false };
  // A manager's first scan tries nothing, so every fault is found below and not only the first.
  const {
    directory: _directory,
    points,
    filter: _filter,
    watch: _watch,
    logger: _logger,
    ...options
  } = site.configured ? site.options : withJobs(withApp(withWeb(site.options)));
  const registry = new Registry({ logger: silentLogger });
  registry.update({ addPoints: points });
  const manager = new ExtensionsManager(registry, {
    ...options,
    ...overrides,
    processors: options.processors?.map(withoutStarting),
  });
  try {
    const file = await manager.addFile(path);
    if (hash !== undefined && file.hash !== hash)
      throw new MortiseError("HASH_MISMATCH", "It changed while it was checked. Try again.", { file: path });
    await addRequired(manager, file.manifest, file.bundleId, site);
    if (!site.configured) adoptStandardPoints(manager);
    await manager.installation.settings.update(({ enabled }) => {
      for (const { bundleId } of manager.files) enabled.set(bundleId, true);
    });
    await manager.scan();
    const registration = manager.installation.deployment.outcome?.running.get(file.bundleId);
    const failures = (registration?.units ?? []).flatMap((unit) => failuresOf(unit, manager, file.path));
    for (const processor of registration ? (options.processors ?? []) : []) {
      try {
        const { bundle, release } = (registration as Registration).loaded;
        await processor.tryBundle?.(manager, bundle, release.manifest);
      } catch (error) {
        failures.push(failure(error, file.path, true));
      }
    }
    const status = manager.bundles().find((bundle) => bundle.file === file.path);
    const found = [
      ...new Map(
        [...failures.map(({ problem }) => problem), ...(status?.problems ?? [])].map((one) => [one.message, one]),
      ).values(),
    ];
    const hints = registration ? webHints(registration.loaded, manager.limits) : [];
    const problems = [...found.flatMap((problem) => weigh(problem, site)), ...hints];
    const unknown = site.configured
      ? []
      : failures.filter(({ hostDependent }) => hostDependent).map(({ problem }) => problem.message);
    const hostDependent = problems.filter(({ code, message }) => code === "POINT_MISSING" || unknown.includes(message));
    return { id: file.bundleId, version: file.version, manifest: file.manifest, problems, hostDependent };
  } finally {
    await manager.close();
    await rm(stateDirectory, { recursive: true, force: true });
  }
}

interface Failure {
  readonly problem: Problem;
  readonly hostDependent: boolean;
}

/** A rehearsal checks files. It starts no services. */
function withoutStarting(processor: HostProcessor): HostProcessor {
  return {
    begin: processor.begin?.bind(processor),
    processFile: processor.processFile?.bind(processor),
    done: processor.done?.bind(processor),
  };
}

async function addRequired(
  manager: ExtensionsManager,
  manifest: Manifest | undefined,
  id: string,
  site: Site,
): Promise<void> {
  const wanted = new Set(manifest?.requirements.map((requirement) => requirement.id));
  if (wanted.size === 0 || site.options.directory.every((directory) => listDirectory(directory).length === 0)) return;
  const survey = await createHost({ ...site.options, passive: true, watch: false, logger: silentLogger });
  // What is pending, disabled or refused there must not run here either.
  const running = survey.manager.files.filter(
    ({ bundleId, hash: own }) => own !== undefined && survey.manager.getBundle(bundleId)?.hash === own,
  );
  await survey.close();
  for (const required of wanted) {
    for (const file of running.filter(({ bundleId }) => bundleId === required && required !== id)) {
      await manager.addFile(file.path);
      for (const requirement of file.manifest?.requirements ?? []) wanted.add(requirement.id);
    }
  }
}

function failuresOf(unit: Unit, { registry }: ExtensionsManager, file: string): Failure[] {
  try {
    for (const factory of unit.factories) factory.get();
    tryUnit(unit, { pointOf: (id) => registry.getExtensionPoint(id), isEnabled: () => true });
    return [];
  } catch (error) {
    return [
      failure(
        error,
        file,
        unit instanceof ExtensionUnit && isModulePath(unit.declaration.actionFactory.factoryClass.name),
      ),
    ];
  }
}

function failure(error: unknown, file: string, ownClass: boolean): Failure {
  const [problem] = problemsOf(locate(error, { file }, "LOAD_FAILED")) as [Problem];
  const hostDependent =
    problem.code === "CLASS_NOT_FOUND"
      ? !ownClass
      : problem.code === "MODULE_NOT_FOUND" && problem.message.includes("`shared`");
  return { problem, hostDependent };
}

/** How much a problem counts, given how much is known of the host. */
function weigh(problem: Problem, { configured, profile }: Site): Problem[] {
  if (problem.code === "POINT_MISSING")
    return configured
      ? [{ ...problem, severity: "error" }]
      : profile || problem.message.includes("Did you mean")
        ? [problem]
        : [];
  if (problem.code !== "REQUIREMENT_UNMET" || !problem.message.includes("is not installed")) return [problem];
  return [
    {
      ...problem,
      severity: "warning",
      message: `${problem.message.replace(/, which is not installed.*/, ", which does not run in the bundle folder (--dir).")} So its code was not checked.`,
    },
  ];
}
