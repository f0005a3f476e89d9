import type { Undo } from "../async/emitter.js";
import type { Extension } from "../registry/extension.js";
import type { ExtensionPoint } from "../registry/point.js";
import { Registry } from "../registry/registry.js";

// For a point whose extensions are started and stopped, rather than used.

/** A new version starts before it is in the host's registry, so it is asked in a registry of its own. A fault is thrown. */
export function actionsOf<A>(
  extension: Extension,
  given: ExtensionPoint<A>,
  { registry: own, limits }: { readonly registry: Registry; readonly limits: { readonly callTimeout: number } },
): Promise<A[]> {
  const registry = new Registry({ logger: own.logger, callTimeout: limits.callTimeout });
  const point = {
    ...given,
    onError({ error }: { readonly error: Error }): never {
      throw error;
    },
  };
  registry.update({ addPoints: [point], addExtensions: [extension], switches: () => true });
  return registry.useAsync(point).toArray();
}

export interface Starter {
  readonly started: ReadonlyMap<Extension, unknown>;
  /** Neither may reject. */
  start(extension: Extension): unknown;
  stop(extension: Extension): unknown;
}

/** The manager starts and stops the extensions of bundles. Those from code come and go in the registry alone. */
export function followCode(registry: Registry, pointId: string, { started, start, stop }: Starter): Undo {
  return registry.on("change", ({ pointIds }) => {
    if (!pointIds.includes(pointId)) return;
    const point = registry.getExtensionPoint(pointId);
    const wanted =
      point && registry.isEnabled(point)
        ? registry.getExtensions(point).filter((one) => !one.bundle && registry.isEnabled(one))
        : [];
    for (const extension of started.keys()) if (!extension.bundle && !wanted.includes(extension)) stop(extension);
    for (const extension of wanted) if (!started.has(extension)) start(extension);
  });
}
