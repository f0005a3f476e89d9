import { messageOf } from "./errors.js";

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
      const result: unknown = logger[level](fields, message);
      if (result instanceof Promise) result.catch(fallBack);
    } catch (error) {
      fallBack(error);
    }
  };
  return { debug: method("debug"), info: method("info"), warn: method("warn"), error: method("error") };
}
