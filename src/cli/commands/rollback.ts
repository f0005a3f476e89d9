import type { Command } from "commander";
import { reportChanges } from "../report.js";
import { type SiteFlags, subcommand, withSite } from "../site.js";

export function addRollback(program: Command): void {
  subcommand(program, "rollback <id>", "go back to the version that ran before, until the file changes").action(
    (id: string, flags: SiteFlags) =>
      withSite(flags, async (host) => {
        const changes = await host.rollback(id);
        const version = host.bundles().find((bundle) => bundle.id === id)?.version;
        reportChanges(host, id, `Rolled ${id} back to ${version ?? "its earlier content"}.`, changes, flags);
      }),
  );
}
