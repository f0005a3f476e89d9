import { stricter } from "../../bundle/isolation.js";
import { MortiseError, refuse } from "../../errors/errors.js";
import { type Levels, subjectOf } from "../../resolve/levels.js";
import type { PinnedBundle } from "./bundle-cache.js";

/** Each at the stricter of its level when the job was made and its level now. Throws if the job cannot run so. */
export function atLevels(pluginId: string, bundles: readonly PinnedBundle[], levels: Levels): PinnedBundle[] {
  refuse(bundles.map(({ release }) => levels.problemOf(release)));
  const raised = bundles.map((bundle) => {
    const now = levels.ofSubject(subjectOf(bundle.release), bundle.isolation);
    return { ...bundle, isolation: stricter(now, bundle.isolation ?? "none") };
  });
  const own = raised.at(-1);
  if (own?.isolation === "sandbox") throw sandboxedJob(pluginId, own.release.id);
  return raised;
}

export function sandboxedJob(pluginId: string, bundleId: string, isLevelUnknown = false): MortiseError {
  const reason = isLevelUnknown
    ? `only the host can tell whether its bundle "${bundleId}" is sandboxed. Start the host, or give its options with --config.`
    : `its bundle "${bundleId}" is sandboxed, and a sandbox runs no jobs. If you trust it, run it at the level "process".`;
  return new MortiseError("NOT_AVAILABLE", `The plug-in "${pluginId}" cannot run: ${reason}`);
}
