import { createRequire } from "node:module";
import { BundleFiles } from "../../bundle/bundle-files.js";
import { placeIn } from "../../bundle/release.js";
import { MortiseError } from "../../errors/errors.js";
import type { ManagerOptions } from "../../index.js";
import { configure } from "../../manager/internals.js";
import { Registry } from "../../registry/registry.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import { createRuntime } from "../../runtime/create-runtime.js";
import { ownModules } from "../../runtime/own-modules.js";
import type { DataAccess } from "../../storage/access.js";
import { loadPluginClass, type PluginClass } from "../plugin/plugin-class.js";
import * as jobs from "../public.js";
import type { PinnedBundle } from "./bundle-cache.js";

export type PinnedOptions = Pick<ManagerOptions, "classes" | "shared" | "root" | "variables" | "limits">;

const OWN_SUBPATHS: readonly string[] = ["mortise/web", "mortise/app"];

/** A module that has a plug-in may also have web factories. What those import is loaded only if it is asked for. */
class SharedModules extends Map<string, unknown> {
  override has(specifier: string): boolean {
    return super.has(specifier) || OWN_SUBPATHS.includes(specifier);
  }

  override get(specifier: string): unknown {
    return super.has(specifier) ? super.get(specifier) : createRequire(import.meta.url)(specifier);
  }
}

/** Loads a plug-in from exactly these bundles, with no host. A job's own process is all that `"process"` asks for. */
export async function loadPinned(
  pluginId: string,
  pinned: readonly PinnedBundle[],
  { classes, shared, root, variables, limits }: PinnedOptions,
  data: DataAccess,
  place: "job's process" | "command",
): Promise<{ readonly type: PluginClass; unload(): Promise<void> }> {
  const base = configure({ classes, shared, root, variables, limits }, { ...ownModules(), "mortise/jobs": jobs });
  const runtime = createRuntime(
    { ...base, data, shared: new SharedModules(base.shared), uncontained: true },
    new Registry(),
  );
  const loaded: BundleInstance[] = [];
  for (const { release, location, isolation = "none" } of pinned) {
    const required = loaded.filter((other) => release.manifest.requirements.some(({ id }) => id === other.release.id));
    const level = isolation === "process" && place === "job's process" ? "none" : isolation;
    loaded.push(await runtime.open(release, new BundleFiles(location, base.limits), required, level));
  }
  const instance = loaded.at(-1) as BundleInstance;
  const { bundle, release } = instance;
  const declaration = release.manifest.plugins.find(({ id }) => id === pluginId);
  if (!declaration) throw new MortiseError("UNKNOWN_ID", `"${bundle.id}" has no plug-in "${pluginId}".`);
  await instance.loadAhead([declaration.pluginClass.name]);
  return {
    type: loadPluginClass(bundle, declaration, placeIn(release)),
    async unload(): Promise<void> {
      for (const one of loaded.toReversed()) await one.unload();
    },
  };
}
