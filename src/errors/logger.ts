import { messageOf } from "./errors.js";
import { revealed } from "./redact.js";

/** The part of pino's interface that Mortise uses. */
export interface Logger {
  debug(fields: object, message: string): void;
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

/** The default: warnings and errors go to the console's error stream, and nothing else is printed. */
export const consoleLogger: Logger = {
  debug(): void {},
  info(): void {},
  warn(_fields: object, message: string): void {
    console.warn("mortise: %s", message);
  },
  error({ err }: { err?: unknown }, message: string): void {
    const frames = err instanceof Error ? (String(err.stack).match(/\n\s+at .*/g) ?? []) : [];
    console.error("mortise: %s", message + frames.slice(0, 3).join(""));
  },
};

/** Never throws or rejects, since much is logged where nothing could catch that. A line that fails goes to the console. */
export function unfailing(logger: Logger): Logger {
  const method = (level: keyof Logger) => (fields: object, message: string) => {
    const fallBack = (error: unknown): void =>
      consoleLogger.warn(fields, `${message} (The logger failed: ${messageOf(error)})`);
    try {
      const result: unknown = logger[level](revealed.value(fields), revealed.value(message));
      if (result instanceof Promise) result.catch(fallBack);
    } catch (error) {
      fallBack(error);
    }
  };
  return { debug: method("debug"), info: method("info"), warn: method("warn"), error: method("error") };
}

const LEVELS: readonly unknown[] = ["trace", "debug", "info", "warn", "error", "fatal"];
const discreet = new WeakMap<Logger, Logger>();

/** What a bundle logs with: the host's own logger, with all else that it has, but secrets are hidden. */
export function discreetly(logger: Logger): Logger {
  const get = (_: Logger, name: string | symbol): unknown => {
    const member: unknown = Reflect.get(logger, name);
    if (typeof member !== "function") return member;
    if (name === "child") return (...args: unknown[]) => discreetly(member.apply(logger, revealed.value(args)));
    return LEVELS.includes(name)
      ? (...args: unknown[]) => member.apply(logger, revealed.value(args))
      : member.bind(logger);
  };
  // The target is not the logger, since a proxy may not differ from a frozen one.
  if (!discreet.has(logger)) discreet.set(logger, new Proxy(Object.create(logger), { get }));
  return discreet.get(logger) as Logger;
}
