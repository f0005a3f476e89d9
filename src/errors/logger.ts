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
