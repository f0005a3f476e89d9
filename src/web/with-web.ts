import { z } from "zod";
import { checkOptions } from "../errors/check-options.js";
import type { HostOptions, SomeHostOptions } from "../index.js";
import { checkArgument, isRecord } from "./check-arguments.js";
import { WEB_CLASSES } from "./classes.js";
import { STANDARD_POINTS } from "./points.js";
import * as web from "./public.js";
import { servicesProcessor } from "./services.js";
import { servletsProcessor } from "./servlets.js";

const list = z.custom((value) => typeof value === "object" && Symbol.iterator in Object(value), "expected a list");
const named = z.custom((value) => !value || isRecord(value), "expected an object");

/** Adds the standard points, their factories, servlets, services and the module `mortise/web` to a host's options. */
export function withWeb<O extends Partial<HostOptions>>(options: SomeHostOptions<O>): O {
  checkArgument(isRecord(options), "withWeb", "the options of createHost", options);
  const { points = [], classes, shared, processors = [] } = options;
  // Spreading would hide a wrong kind of these from createHost, which checks the rest.
  checkOptions(
    { points, classes, shared, processors },
    { points: list, classes: named, shared: named, processors: list },
  );
  return {
    ...options,
    points: [...STANDARD_POINTS.filter(({ id }) => !points.some((point) => point.id === id)), ...points],
    classes: { ...WEB_CLASSES, ...classes },
    shared: { "mortise/web": web, ...shared },
    processors: [...new Set([servletsProcessor, servicesProcessor, ...processors])],
  };
}
