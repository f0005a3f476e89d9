import { MortiseError } from "../../errors/errors.js";
import { memberIds } from "../../manifest/manifest.js";
import type { BundleVersions } from "../../resolve/bundle-versions.js";
import type { Snapshot } from "../update/snapshot.js";
import type { OperationParts } from "./operations.js";
import type { ScopedSettings } from "./scoped-settings.js";

/** The ids that settings of a bundle may be under, beside its own. */
export function settingIdsOf(versions: BundleVersions | undefined): string[] {
  return versions?.candidates.flatMap(({ release }) => (release ? memberIds(release.manifest) : [])) ?? [];
}

/**
 * Deletes the settings and the data of a bundle that is gone. That it is off as a whole, and its level of isolation,
 * stay: another host may have yet to see its file go, and would run it.
 */
export async function purge(
  id: string,
  settingIds: readonly string[],
  { bundles }: Snapshot,
  { configuration, vault, isolation }: OperationParts,
  scoped: ScopedSettings,
): Promise<void> {
  const file = bundles.get(id)?.candidates.find((candidate) => candidate.file)?.file;
  if (file) {
    const reason = `"${id}" still has this file, so its settings and data are kept. Remove it from every replica, and purge again.`;
    throw new MortiseError("INVALID_ARGUMENT", reason, { file: file.path });
  }
  const taken = new Set(
    [...bundles].flatMap(([other, versions]) => (other === id ? [] : [other, ...settingIdsOf(versions)])),
  );
  await configuration.data.clear(id);
  const ids = [id, ...settingIds].filter((one) => !taken.has(one));
  await scoped.purge(ids);
  await vault.edit(({ enabled, parameters }) => {
    for (const own of ids) {
      if (own !== id || enabled.get(id) === true) enabled.delete(own);
      parameters.delete(own);
    }
  });
  if (isolation.value.grants.has(id)) await isolation.update(({ grants }) => void grants.delete(id));
}
