import { withDeadline } from "../../async/deadline.js";
import { MortiseError, messageOf } from "../../errors/errors.js";
import { unfailing } from "../../errors/logger.js";
import { nonBlocking, writableObjects } from "../../registry/isolated.js";
import type { Plugin, Values } from "./plugin.js";
import type { PluginClass } from "./plugin-class.js";

export interface VisitOptions {
  readonly owner: string;
  readonly configuration: Values;
  /** For each call, in milliseconds. */
  readonly timeout: number;
}

/** One instance of a plug-in outside a job, between its `init` and its `done`. */
export interface Visit {
  readonly plugin: Plugin;
  readonly job: Values;
  /** Calls into the plug-in, with a deadline. What it throws names the plug-in and the method. */
  call<T>(method: string, work: () => T | PromiseLike<T>): Promise<T>;
}

export async function visit<T>(
  type: PluginClass,
  { owner, configuration, timeout }: VisitOptions,
  work: (visit: Visit) => Promise<T>,
): Promise<T> {
  const { id, bundle } = type;
  const call: Visit["call"] = async (method, invoke) => {
    try {
      return await withDeadline(invoke(), timeout, `${method}() of "${id}"`);
    } catch (cause) {
      if (cause instanceof MortiseError) throw cause;
      throw new MortiseError("INVALID_PLUGIN", `${method}() of "${id}" threw: ${messageOf(cause)}`, { cause });
    }
  };
  const plugin = nonBlocking(await call("constructor", type.create));
  const job: Values = {};
  writableObjects.add(job).add(configuration);
  // One that is never asked anything here has its `init` and `done` only in the job's process.
  if (!plugin.getRequestInformation && !plugin.configure && !plugin.isInContext && !plugin.isImportable)
    return work({ plugin, job, call });
  const release = bundle.hold();
  try {
    await call("init", () => plugin.init?.({ owner, bundle }, configuration, job));
    return await work({ plugin, job, call });
  } finally {
    await call("done", () => plugin.done?.()).catch((err: unknown) =>
      unfailing(bundle.logger).error({ err }, messageOf(err)),
    );
    release();
  }
}
