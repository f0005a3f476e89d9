import { basename } from "node:path";
import { MortiseError } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import type { ExtensionsManager } from "../index.js";
import type { PluginDeclaration } from "../manifest/manifest.js";
import type { BundleInstance } from "../runtime/bundle-instance.js";
import { isMemberEnabled } from "../store/settings.js";
import type { Pin } from "./job.js";
import { sandboxedJob } from "./process/pinned-levels.js";

/** A plug-in that can be used now. None of its code need have run. */
export interface InstalledPlugin {
  readonly declaration: PluginDeclaration;
  readonly instance: BundleInstance;
}

export function installedPlugins({ internals }: ExtensionsManager): InstalledPlugin[] {
  const plan = internals.plan();
  if (!plan) return [];
  return internals
    .instances()
    .flatMap((instance) =>
      instance.release.manifest.plugins
        .filter((declaration) => isMemberEnabled(plan.input.settings, declaration, instance.bundle))
        .map((declaration) => ({ declaration, instance })),
    );
}

export function isSandboxed({ instance }: InstalledPlugin, { internals }: ExtensionsManager): boolean {
  return internals.plan()?.input.levels.of(instance.release) === "sandbox";
}

/** Throws why there is none to use. */
export function findPlugin(manager: ExtensionsManager, id: string): InstalledPlugin {
  const found = installedPlugins(manager).find(({ declaration }) => declaration.id === id);
  if (found && isSandboxed(found, manager)) {
    const { release } = found.instance;
    throw sandboxedJob(id, release.id, manager.internals.plan()?.input.levels.isUnknown(release));
  }
  if (found) return found;
  const { plugins, bundles } = manager.overview();
  const off = plugins.find((plugin) => plugin.id === id);
  if (off) {
    const reason = bundles.find((bundle) => bundle.id === off.bundleId)?.problems[0]?.message ?? "";
    throw new MortiseError("PLUGIN_OFF", `"${id}" cannot be used. ${off.whyOff} ${reason}`.trim());
  }
  const ids = plugins.map((plugin) => plugin.id);
  const known = ids.length > 0 ? ` There are: ${ids.slice(0, 20).join(", ")}.` : " None is installed.";
  throw new MortiseError("UNKNOWN_ID", `There is no plug-in "${id}".${didYouMean(String(id), ids) || known}`);
}

/** Its bundle and all that this requires, each after its own requirements. */
export function bundlesUnder(instance: BundleInstance, found = new Set<BundleInstance>()): BundleInstance[] {
  for (const other of instance.required) if (!found.has(other)) bundlesUnder(other, found);
  return [...found.add(instance)];
}

export function pinOf({ release }: BundleInstance, { internals }: ExtensionsManager): Pin {
  const { id, version, hash, file } = release;
  const levels = internals.plan()?.input.levels;
  return {
    id,
    version,
    hash,
    file: basename(file),
    ...(levels?.areAllNone === false && { isolation: levels.of(release) }),
  };
}
