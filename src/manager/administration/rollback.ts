import type { Release } from "../../bundle/release.js";
import { MortiseError } from "../../errors/errors.js";
import { compareVersions } from "../../manifest/version.js";
import { earlierCopy, selectedRelease } from "../../resolve/bundle-state.js";
import type { Changes } from "../update/changes.js";
import { requireAccepted } from "./accepted.js";
import { checkText } from "./arguments.js";
import type { Edit, OperationParts, Operations } from "./operations.js";
/** Turns away from what runs, and from whatever else outranks the version before it. */
export async function rollBack(
  given: string | readonly string[],
  operations: Operations,
  { history }: OperationParts,
): Promise<Changes> {
  const ids = [given].flat();
  for (const id of ids) checkText(id, "the bundle's id");
  await history.refresh();
  const moves = ids.map((id) => {
    const versions = operations.versionsOf(id);
    const target = earlierCopy(versions, operations.snapshot, history.value);
    if (!target)
      throw new MortiseError(
        "NO_EARLIER_VERSION",
        `No earlier version of "${id}" is kept. Disable it, or install the file of one as a downgrade (--downgrade).`,
      );
    const selected = selectedRelease(versions, operations.snapshot);
    const outranks = ({ hash, version }: Release): boolean =>
      hash === selected?.hash || compareVersions(version, target.version) >= 0;
    const turnedAway = versions.candidates.flatMap(({ release, excluded }) =>
      release && excluded?.state !== "pending" && outranks(release) ? release.hash : [],
    );
    return { id, hash: target.hash, turnedAway };
  });
  const edit: Edit = ({ rolledBack }) => {
    for (const { id, hash, turnedAway } of moves) {
      rolledBack.set(
        id,
        [...new Set([...(rolledBack.get(id) ?? []), ...turnedAway])].filter((other) => other !== hash),
      );
    }
  };
  const running = [...operations.snapshot.running.keys()];
  return operations.tryThenStore(edit, {
    check(snapshot): void {
      for (const move of moves) requireAccepted(move, snapshot, { mustRun: true });
      const broken = running.filter((other) => !snapshot.running.has(other));
      if (broken.length === 0) return;
      const together = `mortise rollback ${[...ids, ...broken].join(" ")}`;
      throw new MortiseError(
        "BREAKS_DEPENDENT",
        `That would stop ${broken.join(", ")}. Roll them back together (${together}), or disable ${broken.join(", ")} first.`,
      );
    },
  });
}
