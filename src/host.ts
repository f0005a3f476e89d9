import { resolve } from "node:path";
import { z } from "zod";
import type { Undo } from "./async/emitter.js";
import { checkIsOptions } from "./errors/check-arguments.js";
import { checkOptions, method } from "./errors/check-options.js";
import { MortiseError } from "./errors/errors.js";
import type { Logger } from "./errors/logger.js";
import { ExtensionsManager } from "./manager/extensions-manager.js";
import { limitsOf, MANAGER_OPTIONS, type ManagerOptions } from "./manager/options.js";
import { Profiler } from "./manager/report/profiler.js";
import type { Changes } from "./manager/update/changes.js";
import type { ExtensionsFilter } from "./registry/dispatch/dispatcher.js";
import type { Fault } from "./registry/fault.js";
import type { ExtensionPoint } from "./registry/point.js";
import type { PointUser } from "./registry/point-user.js";
import { Registry } from "./registry/registry.js";
import { blame } from "./runtime/containment/blame.js";
import { FolderSource } from "./sources/folder-source.js";
import { listDirectory } from "./sources/local-entry.js";

export interface HostOptions extends ManagerOptions {
  /** One folder of bundles or several. Created if missing, unless it has held bundles. May be read-only. */
  readonly directory: string | readonly string[];
  /** More can be registered later, through `registry`. */
  readonly points?: readonly ExtensionPoint[];
  /** Follow the folders and the settings. Default true. */
  readonly watch?: boolean;
  readonly filter?: ExtensionsFilter;
  /** Default: warnings and errors on the console. */
  readonly logger?: Logger;
}

/** What `withWeb` and its kind take: any of a host's options, and no other key. */
export type SomeHostOptions<O> = O & { readonly [K in Exclude<keyof O, keyof HostOptions>]: never };

const MANAGED = [
  "scan",
  "bundles",
  "pending",
  "enable",
  "disable",
  "configure",
  "install",
  "installFile",
  "uninstall",
  "rollback",
  "isolate",
] as const;

export interface Host extends PointUser, Pick<ExtensionsManager, (typeof MANAGED)[number]> {
  readonly registry: Registry;
  readonly manager: ExtensionsManager;
  /** Off until `profiler.enabled` is set. */
  readonly profiler: Profiler;
  /** After anything that may alter what `use` or `bundles` gives. */
  on(event: "change", listener: (changes: Changes) => unknown): Undo;
  on(event: "fault", listener: (fault: Fault) => unknown): Undo;
  /** For a process-wide handler of your own: the id of the bundle that an uncaught error is from, if that can be told. */
  blame(error: unknown): string | undefined;
  /** Stops watching, waits for calls under way and unloads everything. The process can then exit. */
  close(): Promise<void>;
}

const HOST_OPTIONS = {
  ...MANAGER_OPTIONS,
  directory: z.union([z.string().min(1), z.array(z.string().min(1))], "expected a path or a list of paths"),
  points: z.array(z.unknown()),
  watch: z.boolean(),
  filter: method,
  logger: z.object({ debug: method, info: method, warn: method, error: method }),
};

/** Resolves once the bundles in the folder are registered. Their code loads at first use. */
export async function createHost(options: HostOptions): Promise<Host> {
  checkIsOptions(options ?? {}, "createHost");
  checkOptions(options ?? {}, HOST_OPTIONS);
  if (options?.directory === undefined)
    throw new MortiseError("INVALID_ARGUMENT", 'createHost needs a folder of bundles: { directory: "plugins" }.');
  const { directory, points, watch = true, filter, logger, ...managerOptions } = options;
  const { callTimeout, unloadTimeout } = limitsOf(options);
  const registry = new Registry({ logger, filter, callTimeout, unloadTimeout });
  registry.update({ addPoints: points });

  const manager = new ExtensionsManager(registry, managerOptions);
  const { internals } = manager;
  const close = (): Promise<void> => manager.close().finally(() => registry.close());
  try {
    for (const path of [directory].flat().map((one) => resolve(one))) {
      // Throws if the folder is there but cannot be listed.
      listDirectory(path);
      internals.addSource(new FolderSource(path, internals.configuration, { create: true }));
    }
    await manager.scan();
    await manager.ready();
  } catch (error) {
    await close();
    throw error;
  }
  if (watch) manager.watch();

  return {
    ...(Object.fromEntries(MANAGED.map((name) => [name, manager[name].bind(manager)])) as Pick<
      Host,
      (typeof MANAGED)[number]
    >),
    registry,
    manager,
    profiler: new Profiler(registry),
    use: registry.use.bind(registry),
    useAsync: registry.useAsync.bind(registry),
    on: (event: string, listener: (event: never) => unknown) =>
      event === "fault"
        ? registry.on(event, listener as (fault: Fault) => unknown)
        : manager.on(event as "change", listener as (changes: Changes) => unknown),
    blame: (error) => blame(error, registry)?.id,
    close,
  };
}
