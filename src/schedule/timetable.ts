import { Cron } from "croner";
import { messageOf } from "../errors/errors.js";

export interface Timing {
  /** Five fields, or six with the seconds first, or a name such as `@daily`. */
  readonly cron: string;
  /** Such as "Europe/Stockholm". Default UTC, so that replicas agree wherever they are. */
  readonly timeZone?: string;
}

/** Gives the first tick after a time. Both are in milliseconds since 1970. */
export type Timetable = (after: number) => number | undefined;

/** Throws unless `flawOf` finds nothing. */
export function timetableOf({ cron, timeZone = "UTC" }: Timing): Timetable {
  // Croner would take it for the date of a single run.
  if (cron.includes(":")) throw new Error("it has a colon");
  const pattern = new Cron(cron, { timezone: timeZone, mode: "5-or-6-parts", fixedTimeRule: "no-wildcard" });
  return (after) => pattern.nextRun(new Date(after))?.getTime();
}

export function flawOf(timing: Timing): [field: keyof Timing, message: string] | undefined {
  try {
    new Intl.DateTimeFormat("en", { timeZone: timing.timeZone });
  } catch {
    return ["timeZone", 'expected a time zone such as "Europe/Stockholm"'];
  }
  try {
    return timetableOf(timing)(Date.now()) === undefined ? ["cron", "there is no such day"] : undefined;
  } catch (error) {
    const reason = messageOf(error).replace(/^Cron\w*: |\.$/g, "");
    return ["cron", `expected a pattern such as "30 2 * * *" (${reason})`];
  }
}
