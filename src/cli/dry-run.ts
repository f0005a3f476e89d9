import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { adoptStandardPoints } from "../app/adopt-points.js";
import { withApp } from "../app/with-app.js";
import { locate, MortiseError, problemsOf } from "../errors/errors.js";
import { silentLogger } from "../errors/logger.js";
import { createHost, ExtensionsManager, type HostProcessor, type Manifest, type Problem, Registry } from "../index.js";
import { withJobs } from "../jobs/index.js";
import { type ConfiguredBundle, tryDeclaration } from "../manager/update/configured-bundle.js";
import { type LoadedDeclaration, LoadedExtension } from "../manager/update/loaded-declaration.js";
import { isModulePath } from "../manifest/manifest.js";
import { listDirectory } from "../sources/local-entry.js";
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
    const file = await manager.addFile(path);
    if (hash !== undefined && file.hash !== hash)
      throw new MortiseError("HASH_MISMATCH", "It changed while it was checked. Try again.", { file: path });
    await addRequired(manager, file.manifest, file.bundleId, hostSetup);
    if (!hostSetup.configured) adoptStandardPoints(manager);
    await manager.installation.settings.update(({ enabled }) => {
      for (const { bundleId } of manager.files) enabled.set(bundleId, true);
    });
    await manager.scan();
    const configured = manager.installation.deployment.snapshot?.running.get(file.bundleId);
    const failures = (configured?.declarations ?? []).flatMap((loaded) => failuresOf(loaded, manager, file.path));
    for (const processor of configured ? (options.processors ?? []) : []) {
      try {
        const { bundle, release } = (configured as ConfiguredBundle).instance;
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
    const hints = configured ? webHints(configured.instance, manager.limits) : [];
    const problems = [...found.flatMap((problem) => weigh(problem, hostSetup)), ...hints];
    const unknown = hostSetup.configured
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

function failuresOf(loaded: LoadedDeclaration, { registry }: ExtensionsManager, file: string): Failure[] {
  try {
    for (const factory of loaded.factories) factory.get();
    tryDeclaration(loaded, { pointOf: (id) => registry.getExtensionPoint(id), isEnabled: () => true });
    return [];
  } catch (error) {
    return [
      failure(
        error,
        file,
        loaded instanceof LoadedExtension && isModulePath(loaded.declaration.actionFactory.factoryClass.name),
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
function weigh(problem: Problem, { configured, record }: HostSetup): Problem[] {
  if (problem.code === "POINT_MISSING")
    return configured
      ? [{ ...problem, severity: "error" }]
      : record || problem.message.includes("Did you mean")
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
