export { type ScheduleAction, schedulePoint } from "./point.js";
export type { ScheduleStatus } from "./status.js";
export { type Schedules, schedulesOf, withSchedules } from "./with-schedules.js";
