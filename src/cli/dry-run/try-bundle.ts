import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { adoptStandardPoints } from "../../app/adopt-points.js";
import { withApp } from "../../app/with-app.js";
import {
  distinct,
  locate,
  MortiseError,
  messageOf,
  problem,
  problemsOf,
  refuse,
  warning,
} from "../../errors/errors.js";
import { MissingPackageError } from "../../errors/missing-package-error.js";
import { nearestName } from "../../errors/nearest-name.js";
import { silentLogger } from "../../errors/silent-logger.js";
import {
  createHost,
  ExtensionsManager,
  type HostProcessor,
  type IsolationSubject,
  type Manifest,
  type Problem,
  Registry,
} from "../../index.js";
import { withJobs } from "../../jobs/index.js";
import { classNamesOf, tryAll } from "../../manager/internals.js";
import { isModulePath } from "../../manifest/manifest.js";
import { describeRequirement } from "../../resolve/resolve.js";
import { withSchedulePoint } from "../../schedule/with-schedules.js";
import { listDirectory } from "../../sources/local-entry.js";
import { filesOf } from "../../store/copies.js";
import { SETTINGS } from "../../store/settings.js";
import { StoredDocument } from "../../store/stored-document.js";
import { withWeb } from "../../web/with-web.js";
import type { HostSetup } from "../host-setup.js";
import { levelsOf } from "../read-levels.js";
import { webHints } from "../web-hints.js";
import type { DryRun, DryRunRequest, Subject } from "./protocol.js";

/** How long a bundle's timers and promises are watched after it has loaded. */
const AFTERMATH = 500;
const MORTISE = new URL("../..", import.meta.url).href;

export interface Progress {
  begun(subject: Subject): void;
  /** Before the bundle's clean-up, which may never end. */
  done(result: DryRun): void;
}

/** Loads a bundle in a throw-away host, beside the bundles that it requires, and tries every class that it names. */
export async function tryBundle(
  { path, hash, timeout }: DryRunRequest,
  hostSetup: HostSetup,
  stateDirectory: string,
  progress: Progress,
): Promise<void> {
  const limits = { ...hostSetup.options.limits, loadTimeout: timeout };
  const levels = await levelsOf(hostSetup);
  const isolation = levels.areAllNone ? undefined : (subject: IsolationSubject) => levels.ofSubject(subject);
  const overrides = { stateDirectory, limits, isolation, store: undefined, autoInstall: true, safeMode: false };
  // A manager's first scan tries nothing, so every fault is found below and not only the first.
  const {
    directory: _directory,
    points,
    filter: _filter,
    watch: _watch,
    logger: _logger,
    ...options
  } = hostSetup.configured ? hostSetup.options : withSchedulePoint(withJobs(withApp(withWeb(hostSetup.options))));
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
    const releases = manager.files.flatMap(({ release }) => release ?? []);
    refuse(releases.map((release) => levels.problemOf(release)));
    await settings.update(({ enabled, approved }) => {
      for (const { bundleId } of manager.files) enabled.set(bundleId, true);
      for (const release of releases) approved.set(release.id, [release.hash]);
    });
    // Unpacking is not the bundle's time. If it fails, that comes again below.
    for (const release of releases)
      if (release.isLarge) await (await filesOf(release, internals.configuration)).prepare().catch(() => {});
    const subject: Subject = {
      id: file.bundleId,
      version: file.version,
      manifest: file.manifest,
      isolation: file.release ? levels.of(file.release) : "none",
      isLevelUnknown: file.release !== undefined && levels.isUnknown(file.release),
    };
    const strays = watchStrayErrors(registry);
    progress.begun(subject);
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
    if (instance?.release.entry !== undefined) await setTimeout(AFTERMATH);
    for (const error of strays) failures.push({ problem: strayProblem(error, file.path), hostDependent: false });
    const status = manager.bundles().find((bundle) => bundle.file === file.path);
    const found = distinct([...failures.map(({ problem }) => problem), ...(status?.problems ?? [])]);
    const declared = hostSetup.configured ? [] : (file.manifest?.permissions?.imports ?? []);
    const uncheckedIfDeclared = (problem: Problem): Problem => {
      const { missing } = failures.find((one) => isDeepStrictEqual(one.problem, problem)) ?? {};
      if (missing === undefined || !declared.includes(missing)) return problem;
      const reason = `"${missing}" is the host's module, so the code that imports it was not checked. For that, add --config.`;
      return warning(problem.code, reason, problem);
    };
    const hints = instance ? webHints(instance, manager.limits) : [];
    const weighed = found.flatMap((problem) => weigh(uncheckedIfDeclared(problem), file.bundleId, manager, hostSetup));
    const problems = [...weighed, ...hints];
    const unknown = failures.filter(({ hostDependent }) => hostDependent && !hostSetup.configured);
    const hostDependent = problems.filter(
      (one) => one.code === "POINT_MISSING" || unknown.some(({ problem }) => isDeepStrictEqual(problem, one)),
    );
    progress.done({ ...subject, problems, hostDependent });
  } finally {
    await manager.close();
  }
}

/** This process runs nothing else, so an error counts even if its stack does not lead to the bundle. */
function watchStrayErrors(registry: Registry): ReadonlySet<unknown> {
  const errors = new Set<unknown>();
  // An interval may throw on every tick.
  const add = (error: unknown): void => {
    if (![...errors].some((known) => messageOf(known) === messageOf(error)) && errors.size < 10) errors.add(error);
  };
  process.on("uncaughtException", add).on("unhandledRejection", add);
  registry.on("fault", ({ phase, error }) => phase === "background" && add(error));
  return errors;
}

function strayProblem(error: unknown, file: string): Problem {
  const what = [messageOf(error), ownFrame(error)].filter(Boolean).join(", ");
  return problem("LOAD_FAILED", `Its code threw in a timer or listener, or left a promise rejected: ${what}`, { file });
}

/** The first frame that is neither Node's nor Mortise's, as "at index.js:3", or nothing. */
export function ownFrame(error: unknown): string {
  const lines = error instanceof Error ? String(error.stack).split("\n") : [];
  const frame = lines.find(
    (line) => /^\s+at .*[/\\].*:\d+:\d+/.test(line) && !/[( ]node:/.test(line) && !line.includes(MORTISE),
  );
  const place = /([^/\\]+:\d+):\d+\)?$/.exec(frame ?? "")?.[1];
  return place ? `at ${place}` : "";
}

interface Finding {
  readonly problem: Problem;
  readonly hostDependent: boolean;
  /** The package that could not be found. */
  readonly missing?: string;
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
  const missing = error.cause instanceof MissingPackageError ? error.cause.message : undefined;
  const hostDependent = error.code === "CLASS_NOT_FOUND" ? !ownClass : missing !== undefined;
  return { problem: problemsOf(error)[0] as Problem, hostDependent, missing };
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
