import { checkHostOptions } from "../errors/check-options.js";
import type { HostOptions, SomeHostOptions } from "../index.js";
import { WEB_CLASSES } from "./classes.js";
import { STANDARD_POINTS } from "./points.js";
import * as web from "./public.js";
import { servicesProcessor } from "./services.js";
import { servletsProcessor } from "./servlets.js";

/** Adds the standard points, their factories, servlets, services and the module `mortise/web` to a host's options. */
export function withWeb<O extends Partial<HostOptions>>(options: SomeHostOptions<O>): O {
  checkHostOptions(options, "withWeb");
  const { classes, shared, processors } = options;
  const points = [...(options.points ?? [])];
  return {
    ...options,
    points: [...STANDARD_POINTS.filter(({ id }) => !points.some((point) => point.id === id)), ...points],
    classes: { ...WEB_CLASSES, ...classes },
    shared: { "mortise/web": web, ...shared },
    processors: [...new Set([servletsProcessor, servicesProcessor, ...(processors ?? [])])],
  };
}
