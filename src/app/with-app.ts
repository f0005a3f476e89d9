import { checkHostOptions } from "../errors/check-options.js";
import type { ExtensionPoint, HostOptions, SomeHostOptions } from "../index.js";
import * as app from "./public.js";

const { ReflectValidationRuleActionFactory } = app;

const POINTS: readonly ExtensionPoint[] = [
  app.loginManagerPoint,
  app.logManagerPoint,
  app.connectionManagerPoint,
  app.fileSetValidatorPoint,
  app.nodeLoaderPoint,
  app.nodeValidatorPoint,
  app.validationRulePoint,
  app.queryFilterPoint,
];

/** Adds the application points, their factory and the module `mortise/app`. Add `onSavePoint(type)` for each item type. */
export function withApp<O extends Partial<HostOptions>>(options: SomeHostOptions<O>): O {
  checkHostOptions(options, "withApp");
  const { points = [], classes, shared } = options;
  return {
    ...options,
    points: [...POINTS.filter(({ id }) => !points.some((point) => point.id === id)), ...points],
    classes: {
      ReflectValidationRuleActionFactory,
      "net.sf.basedb.util.overview.extensions.ReflectValidationRuleActionFactory": ReflectValidationRuleActionFactory,
      ...classes,
    },
    shared: { "mortise/app": app, ...shared },
  };
}
