import type { Undo } from "../async/emitter.js";
import type { Timetable } from "./timetable.js";

/** A timer does not follow the wall clock, which may be set, and stands still while the machine sleeps. */
const LONGEST_SLEEP = 30_000;
/** A tick that is found later than this has been missed. */
const LATEST = 60_000;

/** Calls `onTick` with the time of each tick that is not missed. This keeps the process alive. */
export function startTicking(timetable: Timetable, onTick: (tick: number) => void): Undo {
  let timer: NodeJS.Timeout | undefined;
  let due = timetable(Date.now());
  const look = (): void => {
    const now = Date.now();
    if (due !== undefined && due <= now) {
      const isMissed = now - due > LATEST || (timetable(due) ?? Number.POSITIVE_INFINITY) <= now;
      if (!isMissed) onTick(due);
    }
    due = timetable(now);
    if (due !== undefined) timer = setTimeout(look, Math.min(due - now, LONGEST_SLEEP));
  };
  look();
  return () => clearTimeout(timer);
}
