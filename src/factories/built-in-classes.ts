import { LoggingErrorHandlerFactory, RethrowErrorHandlerFactory } from "../registry/error-handlers.js";
import { BeanActionFactory } from "./bean-action-factory.js";
import { FixedActionFactory } from "./fixed-action-factory.js";
import { ProxyActionFactory } from "./proxy-action-factory.js";

const BASE = "net.sf.basedb.util.extensions";

/** The classes that any manifest may name, by their short names and by BASE's. */
export const BUILT_IN_CLASSES: Readonly<Record<string, unknown>> = {
  FixedActionFactory,
  BeanActionFactory,
  ProxyActionFactory,
  LoggingErrorHandlerFactory,
  RethrowErrorHandlerFactory,
  [`${BASE}.FixedActionFactory`]: FixedActionFactory,
  [`${BASE}.debug.FixedActionFactory`]: FixedActionFactory,
  [`${BASE}.debug.BeanActionFactory`]: BeanActionFactory,
  [`${BASE}.debug.ProxyActionFactory`]: ProxyActionFactory,
  [`${BASE}.LoggingErrorHandlerFactory`]: LoggingErrorHandlerFactory,
  [`${BASE}.RethrowErrorHandlerFactory`]: RethrowErrorHandlerFactory,
};
