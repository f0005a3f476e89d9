import { Argument, type Command } from "commander";
import { ISOLATION_LEVELS, type IsolationLevel, stricter } from "../../bundle/isolation.js";
import { refuse } from "../../errors/errors.js";
import type { Host, Overview, Problem } from "../../index.js";
import { ISOLATION } from "../../store/isolation.js";
import { StoredDocument } from "../../store/stored-document.js";
import { addTimeoutOption, tryOut } from "../dry-run/dry-run.js";
import { type HostSetup, type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { askRunningHost } from "../read-overview.js";
import { reportAction } from "../report.js";

export function addIsolate(program: Command): void {
  addTimeoutOption(subcommand(program, "isolate <id>", "run a bundle in a process of its own, or in a sandbox"))
    .addArgument(new Argument("<level>", "never below the host's own").choices(ISOLATION_LEVELS))
    .action((id: string, level: IsolationLevel, flags: SetupFlags) =>
      withPassiveHost(flags, async (host, hostSetup) => {
        await tryRaised(id, level, host, hostSetup);
        const former = host.manager.internals.plan()?.input.isolation.raised.get(id);
        const before = await askRunningHost(host);
        const changes = await host.isolate(id, level);
        // Only a running host tries it against its real points, and with the bundles that require it.
        const after = before?.current ? await askRunningHost(host) : undefined;
        const problems = before && after?.current ? brokenBetween(before.overview, after.overview) : [];
        if (problems.length > 0) await restore(id, former, host);
        refuse(problems);
        const done = `Set the isolation of ${id} to ${level}.`;
        await reportAction(host, { action: "isolate", ids: [id], detail: level, changes, done }, flags);
      }),
    );
}

async function tryRaised(id: string, level: IsolationLevel, host: Host, hostSetup: HostSetup): Promise<void> {
  const plan = host.manager.internals.plan();
  const running = plan?.resolution.chosen.get(id);
  // A last good copy has no file to try.
  const release = running && host.manager.files.find(({ hash }) => hash === running.hash)?.release;
  const now = release && plan?.input.levels.of(release);
  if (!now || stricter(now, level) === now) return;
  await tryOut(release, host, { ...hostSetup, flags: { ...hostSetup.flags, isolation: level } });
}

/** Why the versions that ran no longer do. */
function brokenBetween(before: Overview, after: Overview): Problem[] {
  const running = ({ bundles }: Overview): Map<string, string | undefined> =>
    new Map(bundles.filter(({ state }) => state === "active").map(({ id, hash }) => [id, hash]));
  const [ran, runs] = [running(before), running(after)];
  return after.bundles
    .filter(({ id }) => ran.has(id) && ran.get(id) !== runs.get(id))
    .flatMap(({ problems }) => problems.filter(({ severity }) => severity === "error").slice(0, 1))
    .sort((a, b) => Number(a.code.startsWith("REQUIREMENT_")) - Number(b.code.startsWith("REQUIREMENT_")));
}

function restore(id: string, level: IsolationLevel | undefined, { manager }: Host): Promise<void> {
  return new StoredDocument(manager.internals.configuration.store, ISOLATION).update(({ raised }) => {
    if (level) raised.set(id, level);
    else raised.delete(id);
  });
}
