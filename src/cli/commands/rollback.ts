import type { Command } from "commander";
import { type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { reportAction } from "../report.js";

export function addRollback(program: Command): void {
  subcommand(program, "rollback <id...>", "go back to the version that ran before, until the file changes").action(
    (ids: string[], flags: SetupFlags) =>
      withPassiveHost(flags, async (host) => {
        const changes = await host.rollback(ids);
        const { bundles } = host.manager.overview();
        const rows = ids.flatMap((id) => bundles.find((bundle) => bundle.id === id) ?? []);
        const done = rows
          .map(({ id, version }) => `Rolled ${id} back to ${version ?? "its earlier content"}.`)
          .join("\n");
        await reportAction(host, { action: "rollback", ids, changes, done, hash: rows[0]?.hash }, flags);
      }),
  );
}
