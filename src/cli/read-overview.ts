import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { nameRelease } from "../bundle/release.js";
import type { Host, Overview } from "../index.js";
import { parseStatus } from "../manager/internals.js";
import type { UpdatePlan } from "../resolve/plan.js";
import { type SetupFlags, withPassiveHost } from "./host-setup.js";

/** How long a watching host gets to notice what has just changed. */
const PATIENCE = 3000;

/** What a running host says is installed. With none running, what one would make of the files and settings. */
export function readOverview(flags: SetupFlags): Promise<Overview> {
  return withPassiveHost(flags, async (host, { configured, record }) => {
    const live = await askRunningHost(host);
    if (live && !live.current)
      console.error("The running host has not applied the latest changes. This is what it runs now.");
    if (live) return live.overview;
    const { registry, manager } = host;
    const { bundles, resolution } = manager.internals.plan() as UpdatePlan;
    const untried = [...resolution.chosen.values()].filter(
      ({ id, hash }) => (bundles.get(id)?.current?.hash ?? hash) !== hash,
    );
    for (const release of untried)
      console.error(
        `No host is running, so ${nameRelease(release)} has not been tried. If it fails, the version before it runs.`,
      );
    if (!configured && !record) {
      // With nothing known of the host, its points are assumed to be there.
      const assumed = new Set(
        registry.extensions.map(({ pointId }) => pointId).filter((id) => !registry.getExtensionPoint(id)),
      );
      registry.update({ addPoints: [...assumed].map((id) => ({ id, action: {} })) });
    }
    return manager.overview();
  });
}

/** `current` says whether it has applied the files and settings that the command's own passive host sees. */
export async function askRunningHost({ manager }: Host): Promise<{ overview: Overview; current: boolean } | undefined> {
  const { configuration, identity } = manager.internals;
  for (const began = Date.now(); ; await setTimeout(50)) {
    const { directories, fingerprint } = identity();
    const reports = (await configuration.store.listReports())
      .flatMap(parseStatus)
      .filter((report) => isDeepStrictEqual(report.directories, directories));
    const report = reports.find((candidate) => candidate.fingerprint === fingerprint) ?? reports[0];
    if (!report) return undefined;
    const current = report.fingerprint === fingerprint;
    if (current || !report.watching || Date.now() - began > PATIENCE) return { overview: report.overview, current };
    // The host may be ahead and not behind, as when it has ended a rollback.
    await manager.scan();
  }
}
