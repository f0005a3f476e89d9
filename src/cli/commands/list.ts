import type { Command } from "commander";
import type { Overview } from "../../index.js";
import { describeProblem, print, printJson, table } from "../output.js";
import { readOverview } from "../read-overview.js";
import { type SiteFlags, subcommand } from "../site.js";

export function addList(program: Command): void {
  subcommand(program, "list", "list the bundles, their states and their problems").action(async (flags: SiteFlags) => {
    const overview = await readOverview(flags);
    if (flags.json) printJson(overview.bundles);
    else print(...describe(overview));
    for (const problem of overview.problems) console.error(describeProblem(problem));
    if (overview.problems.length > 0) process.exitCode = 1;
  });
}

function describe({ bundles, points, extensions, plugins }: Overview): string[] {
  if (bundles.length === 0) return ["No bundles are installed."];
  const [head = "", ...rows] = table([
    ["BUNDLE", "VERSION", "STATE", "FILE"],
    ...bundles.map(({ id, version, state, file }) => [id, version ?? "-", state, file]),
  ]);
  const disabled = [...points, ...extensions, ...plugins].filter(({ enabled }) => !enabled);
  const faulty = extensions.filter(({ latestFault }) => latestFault);
  const details = bundles.map(({ id, state, problems }, index) => [
    ...disabled
      .filter(({ bundleId }) => bundleId === id && state === "active")
      .map((member) => `disabled: ${member.id}`),
    ...faulty
      .filter(({ bundleId }) => bundleId === id && state === "active")
      .map(({ latestFault }) => `latest fault: ${latestFault}`),
    // The row that runs also has the problems of the files below it.
    ...problems
      .filter(
        ({ message }) =>
          !bundles.some(
            (other, at) => at > index && other.id === id && other.problems.some((one) => one.message === message),
          ),
      )
      .map(describeProblem),
  ]);
  return [head, ...rows.flatMap((row, index) => [row, ...(details[index] ?? []).map((line) => `  ${line}`)])];
}
