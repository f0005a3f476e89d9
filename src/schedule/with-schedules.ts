import { checkHost } from "../errors/check-arguments.js";
import { checkHostOptions } from "../errors/check-options.js";
import { MortiseError } from "../errors/errors.js";
import type { ExtensionsManager, HostOptions, HostProcessor, SomeHostOptions } from "../index.js";
import { schedulePoint } from "./point.js";
import { Scheduler } from "./scheduler.js";
import { schedulers } from "./schedulers.js";
import type { ScheduleStatus } from "./status.js";

export interface Schedules {
  /** Those whose extensions are enabled. */
  list(): Promise<ScheduleStatus[]>;
}

const processor: HostProcessor = {
  open: (manager) => void schedulers.set(manager, new Scheduler(manager)),
  start: (manager, extension) => schedulers.get(manager)?.start(extension),
  stop: (manager, extension) => schedulers.get(manager)?.stop(extension),
  close: (manager) => schedulers.get(manager)?.close(),
};

/** Adds the point `mortise.schedule` to a host's options, and runs its extensions. */
export function withSchedules<O extends Partial<HostOptions>>(options: SomeHostOptions<O>): O {
  checkHostOptions(options, "withSchedules");
  return { ...withSchedulePoint(options), processors: [...new Set([processor, ...(options.processors ?? [])])] };
}

/** For a host that only checks bundles. */
export function withSchedulePoint<O extends Partial<HostOptions>>(options: O): O {
  const others = [...(options.points ?? [])].filter((point) => point?.id !== schedulePoint.id);
  return { ...options, points: [...others, schedulePoint] };
}

export function schedulesOf(host: { readonly manager: ExtensionsManager }): Schedules {
  checkHost(host, "schedulesOf");
  const scheduler = schedulers.get(host.manager);
  if (scheduler) return { list: () => scheduler.list() };
  const reason = "This host has no schedules. Create it with createHost(withSchedules({ … })).";
  throw new MortiseError("INVALID_ARGUMENT", reason);
}
