import type { Command } from "commander";
import { refuse } from "../../errors/errors.js";
import type { Host } from "../../index.js";
import { schedulePoint } from "../../schedule/point.js";
import { Runs } from "../../schedule/runs.js";
import { type ScheduleStatus, statusOf } from "../../schedule/status.js";
import { type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { print, printJson, table } from "../output.js";

export function addSchedules(program: Command): void {
  subcommand(program, "schedules", "list the schedules, with their next and last runs").action(
    async (flags: SetupFlags) => {
      const schedules = await withPassiveHost(flags, recordedSchedules);
      if (flags.json) return printJson(schedules);
      if (schedules.length === 0) return print("No host has started a schedule that is enabled.");
      const rows = schedules.map(({ id, cron, timeZone, next = "-", last }) => [
        ...[id, `${cron} (${timeZone})`, next],
        last ? `${last.started} ${last.state}${last.error === undefined ? "" : `: ${last.error}`}` : "-",
      ]);
      print(...table([["SCHEDULE", "PATTERN", "NEXT RUN", "LAST RUN"], ...rows]));
    },
  );
}

/** As hosts have recorded them, since a pattern is in a bundle's code. */
async function recordedSchedules({ manager, registry }: Host): Promise<ScheduleStatus[]> {
  const { document } = new Runs(manager.internals.configuration.store);
  await document.refresh();
  refuse([document.problem]);
  return [...document.value.schedules.keys()].sort().flatMap((id) => {
    const [extension, entry] = [registry.getExtension(id.split("#")[0] as string), document.value.schedules.get(id)];
    const isOn = extension?.pointId === schedulePoint.id && registry.isEnabled(extension);
    return isOn && entry ? statusOf(id, extension.bundle?.id, entry) : [];
  });
}
