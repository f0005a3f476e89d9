import { setTimeout } from "node:timers/promises";
import { MortiseError } from "../../errors/errors.js";
import { memberIds } from "../../manifest/manifest.js";
import type { BundleVersions } from "../../resolve/bundle-versions.js";
import type { Store } from "../../store/store.js";
import { type HostStatus, parseStatus } from "../report/host-status.js";
import type { Snapshot } from "../update/snapshot.js";
import type { OperationParts } from "./operations.js";
import type { ScopedSettings } from "./scoped-settings.js";

const REPLICAS_FOLLOW = 2500;
const PATIENCE = 20_000;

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
  await awaitOtherHosts(id, configuration.store);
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

/** Until they have seen its file go, they run it and it can write. Replicas' reports are on other machines. */
async function awaitOtherHosts(id: string, store: Store): Promise<void> {
  const runsIt = ({ watching, overview }: HostStatus): boolean =>
    watching && overview.bundles.some((one) => one.id === id && one.state === "active");
  const began = Date.now();
  if (store.folder) await setTimeout(REPLICAS_FOLLOW);
  while ((await store.listReports()).flatMap(parseStatus).some(runsIt)) {
    if (Date.now() - began > PATIENCE)
      throw new MortiseError(
        "CONFLICT",
        `Another host still runs "${id}", so its settings and data are kept. Purge again when it has stopped.`,
      );
    await setTimeout(50);
  }
}
