import type { ExtensionsManager } from "../index.js";
import type { Scheduler } from "./scheduler.js";

/** Of the hosts that have schedules. It is apart, so that asking loads no cron library. */
export const schedulers = new WeakMap<ExtensionsManager, Scheduler>();
