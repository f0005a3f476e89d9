import type { Command } from "commander";
import { type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { reportAction } from "../report.js";

export function addUninstall(program: Command): void {
  subcommand(program, "uninstall <id>", "take a bundle's files out of the folder")
    .option("--purge", "also delete its settings and data")
    .action((id: string, flags: SetupFlags & { readonly purge?: boolean }) =>
      withPassiveHost(flags, async (host) => {
        const hasFolder = host.manager.files.some(({ bundleId, kind }) => bundleId === id && kind === "folder");
        const note = hasFolder
          ? " Its folder is not deleted: a link is removed, and a real one renamed to .uninstalled-*."
          : "";
        const changes = await host.uninstall(id, { purge: flags.purge });
        const done = `Uninstalled ${id}${flags.purge ? ", and deleted its settings and data" : ""}.${note}`;
        await reportAction(host, { action: "uninstall", ids: [id], changes, done }, flags);
      }),
    );
}
