import { z } from "zod";
import { type DocumentFormat, mapOf } from "./stored-document.js";

/** Times are milliseconds since 1970. */
const entry = z.strictObject({
  cron: z.string(),
  timeZone: z.string().optional(),
  /** The latest that has been taken or skipped. */
  tick: z.number().optional(),
  last: z
    .strictObject({
      started: z.number(),
      /** Names the process that runs it. */
      owner: z.string(),
      /** When that process last said that it does. */
      heard: z.number(),
      ended: z.number().optional(),
      error: z.string().optional(),
    })
    .optional(),
});

export type ScheduleEntry = z.infer<typeof entry>;

export interface ScheduleRecord {
  /** By extension, with "#2" and so on for its later actions. */
  readonly schedules: Map<string, ScheduleEntry>;
}

export const SCHEDULES: DocumentFormat<ScheduleRecord> = {
  name: "schedules",
  format: 1,
  schema: z.strictObject({ schedules: mapOf(entry) }),
  consequence: "It is left as it is, and no schedule runs meanwhile. Delete it: only the last runs are forgotten.",
};
