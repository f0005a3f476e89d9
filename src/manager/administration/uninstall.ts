import { MortiseError } from "../../errors/errors.js";
import type { BundleVersions } from "../../resolve/bundle-versions.js";
import { FileStore } from "../../store/file-store.js";
import type { Changes } from "../update/changes.js";
import { forget } from "../update/retention.js";
import { checkText } from "./arguments.js";
import type { OperationParts, Operations } from "./operations.js";

/** Takes a bundle's files out of the folders, and forgets what was kept of it. */
export async function uninstall(id: string, operations: Operations, parts: OperationParts): Promise<Changes> {
  checkText(id, "the bundle's id");
  await operations.scan();
  await operations.turn(async () => {
    await parts.history.refresh();
    const hasVanished = !operations.snapshot.bundles.has(id) && parts.history.value.bundles.has(id);
    if (!hasVanished && !(await removeFiles(operations.versionsOf(id), parts)))
      return parts.settings.update(({ approved }) => void approved.delete(id));
    await forget([id], parts);
    await endRollbackIfAlone(id, parts);
  });
  return operations.scan({ retried: [id] });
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
