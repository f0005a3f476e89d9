import { checkFunction } from "../errors/check-arguments.js";
import { MortiseError, messageOf } from "../errors/errors.js";
import type { Logger } from "../errors/logger.js";
import { isPromise } from "./deadline.js";

/** Takes back what the call that returned it did. Calling it again does nothing. */
export type Undo = () => void;

/** The listeners of one event. One that throws or rejects is logged, and the others still hear. */
export class Emitter<E> {
  readonly #listeners = new Set<{ readonly listener: (event: E) => unknown }>();
  readonly #name: string;
  readonly #logger: Logger;

  constructor(name: string, logger: Logger) {
    this.#name = name;
    this.#logger = logger;
  }

  on(listener: (event: E) => unknown): Undo {
    checkFunction(listener, `on("${this.#name}")`, "listener");
    const subscription = { listener };
    this.#listeners.add(subscription);
    return () => void this.#listeners.delete(subscription);
  }

  emit(event: E): void {
    const log = (err: unknown): void =>
      this.#logger.error({ err }, `A "${this.#name}" listener failed: ${messageOf(err)}`);
    for (const { listener } of [...this.#listeners]) {
      try {
        const result = listener(event);
        if (isPromise(result)) result.then(undefined, log);
      } catch (error) {
        log(error);
      }
    }
  }
}

export function unknownEvent(event: string): MortiseError {
  return new MortiseError("INVALID_ARGUMENT", `There is no "${event}" event. Listen to "change" or "fault".`);
}
