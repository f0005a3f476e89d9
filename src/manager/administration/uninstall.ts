import { z } from "zod";
import { MortiseError } from "../../errors/errors.js";
import type { BundleVersions } from "../../resolve/bundle-versions.js";
import { FileStore } from "../../store/file-store.js";
import type { Changes } from "../update/changes.js";
import { forget } from "../update/retention.js";
import { checkedOptions, checkText, unlessEcho } from "./arguments.js";
import type { OperationParts, Operations } from "./operations.js";
import { purge, settingIdsOf } from "./purge.js";
import type { ScopedSettings } from "./scoped-settings.js";

export interface UninstallOptions {
  /** Also deletes its settings, its storage and its `dataDirectory`. The bundle may be gone already. */
  readonly purge?: boolean;
}

/** Takes a bundle's files out of the folders, and forgets what was kept of it. */
export async function uninstall(
  id: string,
  options: UninstallOptions | undefined,
  operations: Operations,
  parts: OperationParts,
  scoped: ScopedSettings,
): Promise<Changes> {
  checkText(id, "the bundle's id");
  const purges = checkedOptions(unlessEcho(options, id), { purge: z.boolean() }).purge === true;
  const settingIds: string[] = [];
  await operations.scan();
  await operations.turn(async () => {
    await parts.history.refresh();
    const versions = operations.snapshot.bundles.get(id);
    settingIds.push(...settingIdsOf(versions), ...(parts.retained.value.bundles.get(id)?.orphans ?? []));
    const isLeftOver = async (): Promise<boolean> =>
      purges && (parts.isolation.value.grants.has(id) || (await parts.configuration.data.has(id)));
    const hasVanished = !versions && (parts.history.value.bundles.has(id) || (await isLeftOver()));
    if (!hasVanished && !(await removeFiles(operations.versionsOf(id), parts)))
      return parts.settings.update(({ approved }) => void approved.delete(id));
    await forget([id], parts);
    await endRollbackIfAlone(id, parts);
  });
  const changes = await operations.scan({ retried: [id] });
  if (!purges) return changes;
  // Last, so that what it saves as it stops goes too.
  await operations.turn(() => purge(id, settingIds, operations.snapshot, parts, scoped));
  await operations.scan();
  return changes;
}

/** A host ends the rollback when it sees the file gone. If none is running, the file may be back before one looks. */
async function endRollbackIfAlone(id: string, { configuration, settings }: OperationParts): Promise<void> {
  const { passive, store } = configuration;
  if (!passive || store.folder !== undefined || !settings.value.rolledBack.has(id)) return;
  if (store instanceof FileStore && !store.hasLiveHosts())
    await settings.update(({ rolledBack }) => void rolledBack.delete(id));
}

/** Whether none is left. On a replica, only uploads are removed. */
async function removeFiles(
  { id, candidates }: BundleVersions,
  { scanner, configuration }: OperationParts,
): Promise<boolean> {
  const files = candidates.flatMap(({ file }) => file ?? []);
  if (files.length === 0 || files.some(({ path }) => !scanner.sourceOf(path)?.remove)) {
    throw new MortiseError("INVALID_ARGUMENT", `"${id}" has no file of its own to remove. Disable it instead.`);
  }
  const isReplica = configuration.store.folder !== undefined;
  const removed = files.filter(({ path }) => !isReplica || scanner.sourceOf(path)?.kind === "uploads");
  if (removed.length === 0) {
    const reason = "This bundle was not uploaded, so it cannot be removed from every replica. Disable it instead.";
    throw new MortiseError("INVALID_ARGUMENT", reason, { file: files[0]?.path });
  }
  // The lowest version first, so that an interruption never promotes it.
  for (const file of removed.toReversed()) {
    await scanner.sourceOf(file.path)?.remove?.(file.path);
    file.uninstalled = true;
  }
  return removed.length === files.length;
}
