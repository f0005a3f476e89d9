import { MortiseError } from "../../errors/errors.js";
import { checkText } from "./arguments.js";
import type { OperationParts, Operations } from "./operations.js";
/** Takes a bundle's files out of the folders. The next scan does the rest. */
export async function removeFiles(id: string, operations: Operations, parts: OperationParts): Promise<void> {
  checkText(id, "the bundle's id");
  const files = operations.versionsOf(id).candidates.flatMap(({ file }) => file ?? []);
  const { scanner, settings, configuration } = parts;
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
  for (const { path } of removed.toReversed()) await scanner.sourceOf(path)?.remove?.(path);
  // A rollback is left to lapse: ending it now would bring its version back on a host that still has the file.
  if (settings.value.approved.has(id)) await settings.update(({ approved }) => void approved.delete(id));
}
