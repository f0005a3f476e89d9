import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { adoptStandardPoints } from "../app/adopt-points.js";
import { withApp } from "../app/with-app.js";
import { distinct, locate, MortiseError, problemsOf, warning } from "../errors/errors.js";
import { nearestName } from "../errors/nearest-name.js";
import { silentLogger } from "../errors/silent-logger.js";
import { createHost, ExtensionsManager, type HostProcessor, type Manifest, type Problem, Registry } from "../index.js";
import { withJobs } from "../jobs/index.js";
import { classNamesOf, tryAll } from "../manager/internals.js";
import { isModulePath } from "../manifest/manifest.js";
import { describeRequirement } from "../resolve/resolve.js";
import { MissingPackageError } from "../runtime/bundle-instance.js";
import { listDirectory } from "../sources/local-entry.js";
import { SETTINGS } from "../store/settings.js";
import { StoredDocument } from "../store/stored-document.js";
import { withWeb } from "../web/with-web.js";
import type { HostSetup } from "./host-setup.js";
import { webHints } from "./web-hints.js";

export interface DryRun {
  readonly id: string;
  readonly version: string | undefined;
  readonly manifest: Manifest | undefined;
  readonly problems: readonly Problem[];
  /** Those of `problems` that a host could fix by having a class, a module or a point that is not known here. */
  readonly hostDependent: readonly Problem[];
}

/** Loads a bundle in a throw-away host, beside the bundles that it requires, and tries every class that it names. */
export async function dryRun(path: string, hostSetup: HostSetup, hash?: string): Promise<DryRun> {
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
  } = hostSetup.configured ? hostSetup.options : withJobs(withApp(withWeb(hostSetup.options)));
  const registry = new Registry({ logger: silentLogger });
  registry.update({ addPoints: points });
  const manager = new ExtensionsManager(registry, {
    ...options,
    ...overrides,
    processors: options.processors?.map(withoutStarting),
  });
  try {
    const settings = new StoredDocument(manager.internals.configuration.store, SETTINGS);
    // An approval decides whether a bundle's own zod counts towards its hash.
    if (hash !== undefined) await settings.update(({ approved }) => void approved.set(hash, [hash]));
    const file = await manager.addFile(path);
    if (hash !== undefined && file.hash !== hash)
      throw new MortiseError("HASH_MISMATCH", "It changed while it was checked. Try again.", { file: path });
    await addRequired(manager, file.manifest, file.bundleId, hostSetup);
    if (!hostSetup.configured) adoptStandardPoints(manager);
    const { internals } = manager;
    await settings.update(({ enabled }) => {
      for (const { bundleId } of manager.files) enabled.set(bundleId, true);
    });
    await manager.scan();
    const instance = internals.instances().find(({ release }) => release.id === file.bundleId);
    await instance?.loadAhead(classNamesOf(instance.release.manifest, () => true));
    const failures = tryAll(internals.declarationsOf(file.bundleId), registry).map(({ error, factoryClass = "" }) =>
      failureOf(error, file.path, isModulePath(factoryClass)),
    );
    for (const processor of options.processors ?? []) {
      try {
        if (instance) await processor.tryBundle?.(manager, instance.bundle, instance.release.manifest);
      } catch (error) {
        failures.push(failureOf(error, file.path, true));
      }
    }
    const status = manager.bundles().find((bundle) => bundle.file === file.path);
    const found = distinct([...failures.map(({ problem }) => problem), ...(status?.problems ?? [])]);
    const hints = instance ? webHints(instance, manager.limits) : [];
    const problems = [...found.flatMap((problem) => weigh(problem, file.bundleId, manager, hostSetup)), ...hints];
    const unknown = failures.filter(({ hostDependent }) => hostDependent && !hostSetup.configured);
    const hostDependent = problems.filter(
      (one) => one.code === "POINT_MISSING" || unknown.some(({ problem }) => isDeepStrictEqual(problem, one)),
    );
    return { id: file.bundleId, version: file.version, manifest: file.manifest, problems, hostDependent };
  } finally {
    await manager.close();
    await rm(stateDirectory, { recursive: true, force: true });
  }
}

interface Finding {
  readonly problem: Problem;
  readonly hostDependent: boolean;
}

/** A dry run checks files. It starts no services. */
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
  hostSetup: HostSetup,
): Promise<void> {
  const wanted = new Set(manifest?.requirements.map((requirement) => requirement.id));
  if (wanted.size === 0 || hostSetup.options.directory.every((directory) => listDirectory(directory).length === 0))
    return;
  const survey = await createHost({ ...hostSetup.options, passive: true, watch: false, logger: silentLogger });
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

function failureOf(thrown: unknown, file: string, ownClass: boolean): Finding {
  const error = locate(thrown, { file }, "LOAD_FAILED");
  const hostDependent = error.code === "CLASS_NOT_FOUND" ? !ownClass : error.cause instanceof MissingPackageError;
  return { problem: problemsOf(error)[0] as Problem, hostDependent };
}

/** How much a problem counts, given how much is known of the host. */
function weigh(problem: Problem, id: string, { registry, internals }: ExtensionsManager, host: HostSetup): Problem[] {
  if (problem.code === "POINT_MISSING") {
    if (host.configured) return [{ ...problem, severity: "error" }];
    const isAbout = (warnings: Problem[]): boolean => warnings.some((one) => isDeepStrictEqual(one, problem));
    const [extension] = [...registry.getWarnings()].find(([, warnings]) => isAbout(warnings)) ?? [];
    const known = registry.points.map((point) => point.id);
    return host.record || nearestName(extension?.pointId ?? "", known) ? [problem] : [];
  }
  const absent = internals.plan()?.resolution.absent.get(problem);
  if (!absent) return [problem];
  const reason = `${describeRequirement(id, absent)}, which does not run in the bundle folder (--dir). So its code was not checked.`;
  return [warning(problem.code, reason, problem)];
}
