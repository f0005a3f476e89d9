import type { PendingBundle } from "../index.js";
import { describeOrigin, describePermission } from "../resolve/isolation-wording.js";
import type { Rows } from "./output.js";

/** What an administrator reads before approving a file. */
export function pendingRows(bundle: PendingBundle): Rows {
  const { id, hash, added, changed, removed, dependents, isolation, permissions = [], origin } = bundle;
  return [
    ["Warning", origin && describeOrigin(origin)],
    ["Isolation", isolation],
    ...permissions.map((one) => [one.isNew ? "Asks to" : "May already", describePermission(one)] as const),
    ...Object.entries({ Adds: added, Changes: changed, Removes: removed }).flatMap(([verb, items]) =>
      items.map((item) => [verb, `${item.kind} ${item.id}`] as const),
    ),
    ["Reloads", dependents.join(", ")],
    ["Approve", `mortise install ${id} --hash ${hash}`],
  ];
}
