import { z } from "zod";
import { defineExtensionPoint, type ExtensionPoint } from "../registry/point.js";
import { flawOf, type Timing } from "./timetable.js";

export interface ScheduleAction extends Timing {
  /** It has no deadline. `signal` fires when its extension is disabled or updated, or the host closes. */
  run(context: { readonly signal: AbortSignal }): unknown;
}

const action = z
  .object({
    cron: z.string().max(500),
    timeZone: z.string().max(100).optional(),
    run: z.custom<ScheduleAction["run"]>((value) => typeof value === "function", "expected a method"),
  })
  .superRefine((timing, context) => {
    const flaw = flawOf(timing);
    if (flaw) context.addIssue({ code: "custom", path: [flaw[0]], message: flaw[1] });
  });

export const schedulePoint: ExtensionPoint<ScheduleAction> = defineExtensionPoint({
  id: "mortise.schedule",
  name: "Schedules",
  action,
});
