import type { Command } from "commander";
import { MortiseError } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";
import type { Host } from "../../index.js";
import { idsOf } from "../../manager/internals.js";
import { memberIds } from "../../manifest/manifest.js";
import { forScope } from "../../store/audit-log.js";
import { scopeOption } from "../flags.js";
import { type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { reportAction } from "../report.js";

export function addEnable(program: Command): void {
  addSwitch(program, "enable", "Enabled", "on");
}

export function addDisable(program: Command): void {
  addSwitch(program, "disable", "Disabled", "off");
}

/** Those of the bundles whose folder is away. Disabling one opens the fail-closed points that wait for it. */
function awayIds({ manager }: Host): string[] {
  const input = manager.internals.plan()?.input;
  return [...(input?.away.keys() ?? [])].flatMap((id) => [
    id,
    ...(input?.fallbacks.get(id) ?? []).flatMap(({ manifest }) => memberIds(manifest)),
  ]);
}

function addSwitch(program: Command, verb: "enable" | "disable", done: string, direction: string): void {
  subcommand(program, `${verb} <id>`, `switch a bundle, point, extension or plug-in ${direction}`)
    .option("--force", "store the switch even if nothing has the id yet")
    .addOption(scopeOption())
    .action((id: string, flags: SetupFlags & { readonly force?: boolean; readonly scope?: string }) =>
      withPassiveHost(flags, async (host, { record }) => {
        const overview = host.manager.overview();
        const extended = overview.extensions.map(({ pointId }) => pointId);
        const known = new Set([
          ...idsOf(overview),
          ...extended,
          ...awayIds(host),
          ...(record?.extensions ?? []),
          ...host.manager.settings.enabled.keys(),
        ]);
        if (!known.has(id) && !flags.force) {
          throw new MortiseError(
            "UNKNOWN_ID",
            `Nothing has the id "${id}".${didYouMean(id, known) || " See `mortise list`, or add --force."}`,
          );
        }
        const [changes, detail] = [await host[verb](id, { scope: flags.scope }), forScope(flags.scope)];
        await reportAction(
          host,
          { action: verb, ids: [id], detail, changes, done: `${done} ${id}${detail ? ` ${detail}` : ""}.` },
          flags,
        );
      }),
    );
}
