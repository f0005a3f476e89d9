import type { Command } from "commander";
import type { Overview } from "../../index.js";
import { describeIsolation } from "../../resolve/isolation-wording.js";
import { type SetupFlags, subcommand } from "../host-setup.js";
import { describeProblem, print, printJson, table } from "../output.js";
import { readOverview } from "../read-overview.js";

export function addList(program: Command): void {
  subcommand(program, "list", "list the bundles, their states and their problems").action(async (flags: SetupFlags) => {
    const overview = await readOverview(flags);
    if (flags.json) printJson(overview.bundles);
    else print(...describe(overview));
    for (const problem of overview.problems) console.error(describeProblem(problem));
    if (overview.problems.length > 0) process.exitCode = 1;
  });
}

function describe({ bundles, points, extensions, plugins, problems }: Overview): string[] {
  const isUnknown = problems.some(({ code }) => code === "FILE_UNREADABLE");
  if (bundles.length === 0) return [isUnknown ? "No bundles can be reached." : "No bundles are installed."];
  const isUsed = bundles.some(({ isolation }) => isolation);
  const ifIsolating = (cell: string): string[] => (isUsed ? [cell] : []);
  const [head = "", ...rows] = table([
    ["BUNDLE", "VERSION", "STATE", ...ifIsolating("ISOLATION"), "FILE"],
    ...bundles.map((one) => [
      one.id,
      one.version ?? "-",
      one.state,
      ...ifIsolating(describeIsolation(one) ?? "none"),
      one.file,
    ]),
  ]);
  const notes = [
    ...[...points, ...extensions, ...plugins]
      .filter(({ enabled }) => !enabled)
      .map(({ id, bundleId }) => ({ bundleId, text: `disabled: ${id}` })),
    ...extensions
      .filter(({ suspended }) => suspended)
      .map(({ id, bundleId }) => ({ bundleId, text: `suspended: ${id}` })),
    ...extensions
      .filter(({ latestFault }) => latestFault)
      .map(({ latestFault, bundleId }) => ({ bundleId, text: `latest fault: ${latestFault}` })),
  ];
  // The row that runs also has the problems of the files below it, and those are printed once, with their file.
  const lastRow = new Map(
    bundles.flatMap(({ id, problems }, index) => problems.map(({ message }) => [id + message, index])),
  );
  const details = bundles.map(({ id, state, problems }, index) => [
    ...notes.filter(({ bundleId }) => bundleId === id && state === "active").map(({ text }) => text),
    ...problems.filter(({ message }) => lastRow.get(id + message) === index).map(describeProblem),
  ]);
  return [head, ...rows.flatMap((row, index) => [row, ...(details[index] ?? []).map((line) => `  ${line}`)])];
}
