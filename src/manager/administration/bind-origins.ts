import { grantOf } from "../../resolve/approval.js";
import type { Snapshot } from "../update/snapshot.js";
import type { OperationParts } from "./operations.js";

/** Secrets and storage go by id, and a bundle names its own. So the id of one that has either is bound to its signer. */
export async function bindOrigins(
  ids: Iterable<string>,
  snapshot: Snapshot,
  { isolation }: OperationParts,
): Promise<void> {
  const unbound = [...new Set(ids)]
    .filter((id) => !isolation.value.grants.get(id)?.keepsData)
    .flatMap((id) => snapshot.running.get(id)?.instance.release ?? []);
  if (unbound.length === 0) return;
  await isolation.update(({ grants }) => {
    for (const release of unbound)
      grants.set(release.id, { ...(grants.get(release.id) ?? grantOf(release, snapshot.input)), keepsData: true });
  });
}
