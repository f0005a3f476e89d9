import { type ZodType, z } from "zod";
import { method } from "../errors/check-options.js";
import type { Host } from "../index.js";
import type { Invocation } from "../registry/dispatch/invocation.js";
import { TimedCall } from "../registry/dispatch/timed-call.js";
import type { Extension } from "../registry/extension.js";
import { asError, passToCaller } from "../registry/fault.js";
import { withoutBlocking } from "../registry/isolated.js";
import type { ExtensionPoint } from "../registry/point.js";

export type AppHost = Pick<Host, "manager">;

/** An action whose methods are called over the course of some work. */
export interface Participant<A> {
  readonly action: A;
  readonly extension: Extension;
  /** With a deadline. What it throws reaches the caller. */
  call<T>(work: (action: A) => T | PromiseLike<T>): Promise<T>;
  /** The same, but what it throws is a fault, and gives undefined. */
  contain<T>(work: (action: A) => T | PromiseLike<T>): Promise<T | undefined>;
  report(error: unknown): void;
}

/** Runs `work` with a point's actions, in order. Their bundles are not unloaded until it has ended. */
export async function withParticipants<A, C, T>(
  { manager: { registry } }: AppHost,
  point: ExtensionPoint<A, C>,
  client: C,
  work: (participants: readonly Participant<A>[]) => Promise<T>,
): Promise<T> {
  const releases: ((() => void) | undefined)[] = [];
  try {
    const invoker = registry.useAsync(point as ExtensionPoint<A>, client);
    const participants = await invoker.render((action, context): Participant<A> => {
      const { extension, bundle, binding } = context as Invocation;
      releases.push(bundle?.hold());
      const call: Participant<A>["call"] = (invoke) =>
        new TimedCall(binding, client)
          .run(() => withoutBlocking(invoke)(action as A))
          .catch((error: unknown) => Promise.reject(passToCaller(error)));
      const report = (error: unknown): void => {
        const who = { pointId: point.id, extensionId: extension.id, bundleId: bundle?.id };
        registry.reportFault({ ...who, phase: "use", error: asError(error) }, extension);
      };
      const contain: Participant<A>["contain"] = (invoke) => call(invoke).catch((error: unknown) => void report(error));
      return { action: action as A, extension, call, contain, report };
    });
    return await work(participants);
  } finally {
    for (const release of releases) release?.();
  }
}

/** The contract of an action that has these methods, and may have those. */
export function withMethods<A>(
  required: readonly (keyof A & string)[],
  optional: readonly (keyof A & string)[] = [],
  properties: Record<string, ZodType> = {},
): ZodType<A, A> {
  const methods = [...required.map((name) => [name, method]), ...optional.map((name) => [name, method.optional()])];
  return z.object({ ...Object.fromEntries(methods), ...properties }) as unknown as ZodType<A, A>;
}
