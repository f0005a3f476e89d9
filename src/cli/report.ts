import type { Changes, Host } from "../index.js";
import { describeProblem, print, printJson } from "./output.js";
import type { SiteFlags } from "./site.js";

/** Says what an administrator's action did, and what else it touched. */
export function reportChanges(host: Host, id: string, done: string, changes: Changes, flags: SiteFlags): void {
  const bundles = host.bundles().filter((bundle) => bundle.id === id);
  if (flags.json) {
    printJson({ id, bundles, changes });
    return;
  }
  const others = (ids: readonly string[]): string[] => ids.filter((other) => other !== id);
  const effects = {
    "Also starts": others(changes.added),
    "Also stops": others(changes.removed),
    "Also reloads": others(changes.reloaded),
  };
  print(
    done,
    ...Object.entries(effects).flatMap(([effect, ids]) => (ids.length > 0 ? `${effect}: ${ids.join(", ")}` : [])),
  );
  print(...(bundles[0]?.problems ?? []).filter(({ severity }) => severity === "error").map(describeProblem));
}
