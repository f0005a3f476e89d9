import { userInfo } from "node:os";
import type { Changes, Host, Overview } from "../index.js";
import { AuditLog } from "../store/audit-log.js";
import type { SetupFlags } from "./host-setup.js";
import { describeProblem, print, printJson } from "./output.js";
import { askRunningHost } from "./read-overview.js";

export interface Action {
  readonly action:
    | "enable"
    | "disable"
    | "configure"
    | "remove scope"
    | "install"
    | "downgrade"
    | "uninstall"
    | "rollback"
    | "isolate";
  readonly ids: readonly string[];
  /** The bundle whose problems to show, if that is none of `ids`. */
  readonly bundleId?: string | undefined;
  /** For the audit trail. */
  readonly detail?: string;
  readonly changes: Changes;
  /** What to say, or what makes that from a running host's overview or else the command's. */
  readonly done: string | ((overview: Overview) => string);
  /** The content that should run now. If a running host refuses it, the command fails. */
  readonly hash?: string;
  /** Takes the change back, if a running host refuses it. */
  undo?(): Promise<void>;
  /** What to add if no host is running. */
  readonly unchecked?: string;
}

/** Records an administrator's action, and says what came of it and what else it touched. Gives whether a host refused it. */
export async function reportAction(
  host: Host,
  { action, ids, bundleId, detail, changes, done, hash, undo, unchecked }: Action,
  flags: SetupFlags,
): Promise<boolean> {
  const audit = new AuditLog(host.manager.internals.configuration.store, host.registry.safeLogger);
  for (const target of ids) await audit.record({ user: `${userName()} (command line)`, action, target, detail });
  // Only a running host tries code against its real points.
  const live = action === "disable" || action === "uninstall" ? undefined : await askRunningHost(host);
  const overview = live?.current ? live.overview : host.manager.overview();
  const bundles = overview.bundles.filter(({ id }) => ids.includes(id) || id === bundleId);
  // After a downgrade or a rollback, the first is the version that was turned away.
  const subject = bundles.find((bundle) => bundle.hash === hash && bundle.state === "failed") ?? bundles[0];
  const errors = (subject?.problems ?? []).filter(({ severity }) => severity === "error");
  const runs = bundles.some((bundle) => bundle.hash === hash && bundle.state !== "failed");
  const refused = hash !== undefined && !runs && errors.some(({ code }) => !code.startsWith("REQUIREMENT_"));
  if (refused) process.exitCode = 1;
  if (refused) await undo?.();
  if (flags.json) {
    printJson({ id: ids[0], bundles, changes });
    return refused;
  }

  const others = (all: readonly string[]): string => all.filter((other) => !ids.includes(other)).join(", ");
  const effects = {
    "Also starts": others(changes.added),
    "Also stops": others(changes.removed),
    "Also reloads": others(changes.reloaded),
  };
  if (refused)
    print(
      `The host refused that version of ${ids[0]}. ${undo ? "The folder is as it was." : "The change is stored all the same."}`,
    );
  else
    print(
      typeof done === "string" ? done : done(overview),
      ...Object.entries(effects).flatMap(([effect, list]) => (list ? `${effect}: ${list}` : [])),
    );
  print(...errors.map(describeProblem), ...(unchecked && !live ? [unchecked] : []));
  return refused;
}

export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user often has no name.
    return `uid ${process.getuid?.()}`;
  }
}
