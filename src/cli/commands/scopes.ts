import type { Command } from "commander";
import { MortiseError } from "../../errors/errors.js";
import { type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { print, printJson, table } from "../output.js";
import { reportAction } from "../report.js";

export function addScopes(program: Command): void {
  subcommand(program, "scopes [name]", "list the tenants that have settings, or show one's")
    .option("--remove", "delete that tenant's settings")
    .action((name: string | undefined, flags: SetupFlags & { readonly remove?: boolean }) =>
      withPassiveHost(flags, async (host) => {
        const { manager } = host;
        if (name === undefined) {
          if (flags.remove) throw new MortiseError("INVALID_ARGUMENT", "Name the scope to remove.");
          const names = await manager.scopes();
          if (flags.json) return printJson(names);
          for (const line of names.length > 0 ? names : ["No scope has settings of its own."]) print(line);
          return;
        }
        if (flags.remove) {
          const [changes, done] = [await manager.removeScope(name), `Removed the settings of ${name}.`];
          return void (await reportAction(host, { action: "remove scope", ids: [name], changes, done }, flags));
        }
        const { enabled, parameters } = await manager.getScope(name);
        const rows = [
          ...Object.entries(enabled).map(([id, isOn]) => [id, isOn ? "enabled" : "disabled"]),
          ...Object.entries(parameters).flatMap(([id, all]) =>
            Object.entries(all).map(([key, value]) => [id, `${key} = ${value}`]),
          ),
        ];
        if (flags.json) printJson({ enabled, parameters });
        else print(...(rows.length > 0 ? table(rows) : [`${name} has no settings of its own.`]));
      }),
    );
}
