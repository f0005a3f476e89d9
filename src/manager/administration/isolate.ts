import { inspect } from "node:util";
import { type IsolationLevel, isIsolationLevel, stricter } from "../../bundle/isolation.js";
import { MortiseError, refuse } from "../../errors/errors.js";
import { describedRelease } from "../../resolve/bundle-state.js";
import type { Isolation } from "../../store/isolation.js";
import type { Changes } from "../update/changes.js";
import type { Snapshot } from "../update/snapshot.js";
import { checkText } from "./arguments.js";
import type { OperationParts, Operations } from "./operations.js";

/** Tries a bundle, and those that require it, at another level, and only then stores that. */
export async function isolate(
  id: string,
  level: IsolationLevel,
  operations: Operations,
  { isolation }: OperationParts,
): Promise<Changes> {
  checkText(id, "the bundle's id");
  if (!isIsolationLevel(level)) {
    const reason = `Give the level as "none", "process" or "sandbox", not ${inspect(level, { depth: 0 })}.`;
    throw new MortiseError("INVALID_ARGUMENT", reason);
  }
  await isolation.refresh();
  refuse([isolation.problem]);
  const before = operations.snapshot;
  // A level outlives its bundle's files, and can be changed without them.
  const isAbsent = !before.bundles.has(id) && isolation.value.raised.has(id);
  const release = isAbsent ? undefined : describedRelease(operations.versionsOf(id), before);
  const least = (release && before.input.levels.ofHost(release)) ?? "none";
  if (stricter(level, least) !== level) {
    const reason = `The host runs "${id}" at "${least}" or above, so it cannot be at "${level}". Change the host's "isolation" option.`;
    throw new MortiseError("INVALID_ARGUMENT", reason);
  }
  const edit = ({ raised }: Isolation): void => void (level === "none" ? raised.delete(id) : raised.set(id, level));
  return operations.update({
    isolation: isolation.preview(edit),
    check: (after) => requireUnbroken(before, after),
    commit: async () => {
      if (level !== "none" || isolation.value.raised.has(id)) await isolation.update(edit);
    },
  });
}

function requireUnbroken(before: Snapshot, { failures }: Snapshot): void {
  for (const [id, release] of before.resolution.chosen) {
    const ofParameters = before.failures.parameters.has(id) ? undefined : failures.parameters.get(id);
    refuse(failures.of(release) ?? ofParameters ?? []);
  }
}
