import { messageOf } from "../errors/errors.js";
import { type Logger, unfailing } from "../errors/logger.js";
import type { ErrorHandler, ErrorHandlerFactory, InvocationContext } from "./factory.js";
import { describeFault, type Fault, faultError } from "./fault.js";

const WINDOW_MILLISECONDS = 60_000;
const MESSAGES_PER_WINDOW = 5;

interface LogWindow {
  readonly opened: number;
  readonly logged: Set<string>;
  skipped: number;
}

/** The default. In one minute it logs up to five different faults of an extension, once each, and counts the rest. */
export class LoggingErrorHandlerFactory implements ErrorHandlerFactory {
  readonly #windows = new WeakMap<object, LogWindow>();

  getErrorHandler({ extension, logger }: InvocationContext): ErrorHandler {
    return { handleError: (fault) => this.log(fault, extension, logger) };
  }

  /** @internal */
  log(fault: Fault, source: object, logger: Logger): void {
    let window = this.#windows.get(source);
    let note = "";
    if (!window || Date.now() - window.opened >= WINDOW_MILLISECONDS) {
      if (window?.skipped) note = ` (${window.skipped} earlier faults were not logged.)`;
      window = { opened: Date.now(), logged: new Set(), skipped: 0 };
      this.#windows.set(source, window);
    }
    const key = `${fault.phase} ${messageOf(fault.error)}`;
    if (window.logged.has(key) || window.logged.size >= MESSAGES_PER_WINDOW) {
      window.skipped++;
      return;
    }
    window.logged.add(key);
    const { pointId, extensionId, bundleId, phase, error } = fault;
    unfailing(logger).error({ err: error, pointId, extensionId, bundleId, phase }, describeFault(fault) + note);
  }
}

/** Throws each fault to the caller as an `EXTENSION_FAULT`, with the original error as its `cause`. */
export class RethrowErrorHandlerFactory implements ErrorHandlerFactory {
  getErrorHandler(): ErrorHandler {
    return {
      handleError(fault: Fault): never {
        throw faultError("EXTENSION_FAULT", fault);
      },
    };
  }
}
