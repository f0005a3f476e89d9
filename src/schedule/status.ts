import type { ScheduleEntry } from "../store/schedules.js";
import { isUnderWay, type Run } from "./runs.js";
import { timetableOf } from "./timetable.js";

/** Times are ISO 8601, in UTC. */
export interface ScheduleStatus {
  /** The extension's, with "#2" and so on for its later actions. */
  readonly id: string;
  readonly bundleId: string | undefined;
  readonly cron: string;
  readonly timeZone: string;
  readonly next: string | undefined;
  /** In whichever process. It is `interrupted` if that died. */
  readonly last:
    | {
        readonly state: "running" | "done" | "failed" | "interrupted";
        readonly started: string;
        readonly ended: string | undefined;
        readonly error: string | undefined;
      }
    | undefined;
}

const isoOf = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : new Date(time).toISOString();

export function statusOf(id: string, bundleId: string | undefined, entry: ScheduleEntry): ScheduleStatus {
  const { cron, timeZone = "UTC", last } = entry;
  return {
    ...{ id, bundleId, cron, timeZone, next: isoOf(timetableOf(entry)(Date.now())) },
    last: last && {
      state: stateOf(last),
      started: isoOf(last.started) as string,
      ended: isoOf(last.ended),
      error: last.error,
    },
  };
}

function stateOf(run: Run): NonNullable<ScheduleStatus["last"]>["state"] {
  if (run.ended === undefined) return isUnderWay(run) ? "running" : "interrupted";
  return run.error === undefined ? "done" : "failed";
}
