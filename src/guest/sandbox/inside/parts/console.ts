import type { Logger } from "../../../../errors/logger.js";
import { opened } from "../host-access.js";
import { format } from "../web/format.js";

const counts = new Map<string, number>();
const starts = new Map<string, number>();

const at =
  (level: keyof Logger) =>
  (...values: unknown[]): void =>
    opened.host.registry.logger[level]({ bundleId: opened.bundleId }, format(values));

const [debug, info, warn, error] = [at("debug"), at("info"), at("warn"), at("error")];

function timeLog(label = "default", ...values: unknown[]): void {
  const start = starts.get(label);
  if (start !== undefined) info("%s", `${label}: ${(performance.now() - start).toFixed(3)}ms`, ...values);
}

/** It writes to the host's logger. */
export const console = {
  ...{ debug, info, warn, error, timeLog, log: info, table: info, dir: (value: unknown) => info(value) },
  ...{ group: info, groupCollapsed: info, groupEnd(): void {}, clear(): void {} },
  trace: (...values: unknown[]) => error(String(new Error(format(values)).stack).replace("Error", "Trace")),
  assert: (isTrue: unknown, ...values: unknown[]) => void (isTrue || error(`Assertion failed: ${format(values)}`)),
  count: (label = "default") => info("%s: %d", label, counts.set(label, (counts.get(label) ?? 0) + 1).get(label)),
  countReset: (label = "default") => void counts.delete(label),
  time: (label = "default") => void starts.set(label, performance.now()),
  timeEnd(label = "default"): void {
    timeLog(label);
    starts.delete(label);
  },
};
