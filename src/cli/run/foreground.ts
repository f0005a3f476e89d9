import { kindOfPath, openBundle } from "../../bundle/read-bundle.js";
import { locate, MortiseError } from "../../errors/errors.js";
import type { Host } from "../../index.js";
import { piecesOfCopy } from "../../jobs/database/copies.js";
import { rawPaths } from "../../jobs/files.js";
import { bundlesUnder, findPlugin, pinOf } from "../../jobs/installed-plugins.js";
import { failure, type JobOutcome } from "../../jobs/job.js";
import { policyOf } from "../../jobs/options.js";
import { type Conversation, converse, demandFinished } from "../../jobs/plugin/dialogue.js";
import type { PluginClass } from "../../jobs/plugin/plugin-class.js";
import type { ResolveFile } from "../../jobs/plugin/read-answers.js";
import { NO_VALUES, type StoredValues, ValueCodec } from "../../jobs/plugin/stored-values.js";
import { infoOf } from "../../jobs/plugin-info.js";
import { BundleCache, type PinnedBundle } from "../../jobs/process/bundle-cache.js";
import { runInProcess } from "../../jobs/process/job-process.js";
import { loadPinned } from "../../jobs/process/load-pinned.js";
import { sweepWorkDirectories, withWorkDirectory } from "../../jobs/process/work-directory.js";
import { type Configuration, configure } from "../../manager/internals.js";
import type { PluginDeclaration } from "../../manifest/manifest.js";
import { type LimitFlags, limitsFrom } from "../flags.js";
import { type HostSetup, jobsOptionsFor, type SetupFlags, withPassiveHost } from "../host-setup.js";
import { plain, print, printJson } from "../output.js";
import { userName } from "../report.js";
import { printPluginHelp } from "./plugin-help.js";
import { ProgressBar } from "./progress-bar.js";

export type Assignments = Map<string, string | string[]>;

export interface RunFlags extends SetupFlags, LimitFlags {
  readonly parameter?: Assignments;
  readonly configuration?: Assignments;
  readonly help?: boolean;
}

/** The plug-in as the host would run it, copied so that an update in the meantime changes nothing. */
interface Found {
  readonly hostSetup: HostSetup;
  readonly declaration: PluginDeclaration;
  readonly bundles: readonly PinnedBundle[];
  readonly timeout: number;
}

type Ready = Found & { readonly state: Pick<Configuration, "stateDirectory" | "data" | "keyring"> };

export async function runInForeground(id: string, flags: RunFlags): Promise<void> {
  const stopping = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"])
    process.on(name, () => stopping.abort(new MortiseError("JOB_ABORTED", "The job was aborted.")));
  await sweepWorkDirectories();
  await withWorkDirectory(async (folder) => {
    const found = await withPassiveHost(flags, (host, hostSetup) => find(id, host, hostSetup, folder));
    const { stateDirectory, store, limits } = found.hostSetup.options;
    const state = configure({ stateDirectory, store, limits }, {});
    await askAndRun(id, { ...found, state }, flags, stopping.signal).finally(() => state.store.close());
  });
}

async function askAndRun(id: string, found: Ready, flags: RunFlags, signal: AbortSignal): Promise<void> {
  const { type } = await loadPinned(id, found.bundles, found.hostSetup.options, found.state.data, "command");
  const resolveFile: ResolveFile = async (kind, name) => rawPaths({ kind, name, owner: userName(), pluginId: id });
  const talk = (purpose: "job" | "configuration", given: Assignments | undefined, configuration: StoredValues) =>
    converse(type, {
      ...{
        purpose,
        configuration,
        resolveFile,
        owner: userName(),
        timeout: found.timeout,
        keyring: found.state.keyring,
      },
      parameters: Object.fromEntries(given ?? []),
      listItems: async () => undefined,
    });
  const { supportsConfigurations, requiresConfiguration } = type.traits;
  const configures = flags.configuration || (flags.help ? supportsConfigurations : requiresConfiguration);
  const configuring = configures ? await talk("configuration", flags.configuration, NO_VALUES) : undefined;
  if (configuring && !flags.help) demandFinished(configuring);
  const configuration = configuring?.finished?.values ?? NO_VALUES;
  const asking = await talk("job", flags.parameter, configuration);
  const info = infoOf(found.declaration, type);
  if (flags.help && flags.json)
    return printJson({ ...info, forms: asking.forms, configurationForms: configuring?.forms });
  if (flags.help) return printPluginHelp(info, asking, configuring);
  report(await execute(type, found, { asking, configuration, resolveFile }, flags, signal), flags);
}

async function find(id: string, { manager }: Host, hostSetup: HostSetup, folder: string): Promise<Found> {
  const { declaration, instance } = findPlugin(manager, id);
  const { configuration } = manager.internals;
  const under = bundlesUnder(instance);
  const cache = new BundleCache(folder, configuration, async function* (hash) {
    const path = manager.files.find((file) => file.hash === hash)?.path;
    // With no such file, it is a last good copy.
    if (path === undefined) return yield* piecesOfCopy(configuration.store, hash);
    const reading = await openBundle(path, kindOfPath(path), manager.limits);
    yield* reading instanceof Uint8Array ? [reading] : reading;
  });
  const bundles = await cache.prepare(under.map((one) => ({ ...pinOf(one, manager), file: one.release.file })));
  return { hostSetup, declaration, bundles, timeout: manager.limits.callTimeout };
}

async function execute(
  { id, traits }: PluginClass,
  { hostSetup, bundles, declaration, state }: Ready,
  given: { asking: Conversation; configuration: StoredValues; resolveFile: ResolveFile },
  flags: RunFlags,
  signal: AbortSignal,
): Promise<JobOutcome> {
  const codec = new ValueCodec(given.resolveFile, state.keyring);
  const parameters = await codec.restore(demandFinished(given.asking).values);
  const configuration = await codec.restore(given.configuration);
  const policy = policyOf({ ...jobsOptionsFor(hostSetup), ...limitsFrom(flags) });
  const { root, variables, limits } = hostSetup.options;
  const name = declaration.about.name ?? id;
  const job = { id: "", name, pluginId: id, owner: userName(), attempt: 1, context: undefined, parameters };
  const bar = new ProgressBar(process.stderr);
  try {
    return await runInProcess(
      {
        job: { ...job, permissions: traits.permissions },
        ...{ configuration, bundles, setup: policy.setup, options: { root, variables, limits } },
        stateDirectory: state.stateDirectory,
      },
      {
        ...policy,
        data: state.data,
        hidden: codec.hidden,
        signal,
        onProgress: (percent, message) => bar.show(percent, message),
        onOutput: (text) => bar.write(text),
      },
    );
  } catch (thrown) {
    const { code, message } = locate(thrown, {}, "JOB_FAILED");
    return failure(code, message);
  } finally {
    bar.clear();
  }
}

function report({ message, result, error }: JobOutcome, { json }: RunFlags): void {
  if (error) process.exitCode = 1;
  if (json) printJson({ status: error ? "ERROR" : "DONE", message, result, error });
  else if (!error) print(message ?? "Done.");
  if (!error) return;
  const frames = error.stack?.match(/\n\s+at .*/g)?.filter((frame) => !/[/\\]dist[/\\]jobs[/\\]|\(node:/.test(frame));
  console.error(plain(`error ${error.code}: ${error.message}${frames?.slice(0, 3).join("") ?? ""}`));
}
