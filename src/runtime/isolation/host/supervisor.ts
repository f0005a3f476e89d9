import { withDeadline } from "../../../async/deadline.js";
import { Emitter, type Undo } from "../../../async/emitter.js";
import { MortiseError } from "../../../errors/errors.js";
import type { Logger } from "../../../errors/logger.js";
import { constants } from "../../../registry/constant-actions.js";
import type { RuntimeStatus } from "../../isolation-level.js";
import type { GuestSetup } from "../protocol/calls.js";
import type { Question } from "../protocol/peer.js";
import { Connection, type ConnectionOptions } from "./connection.js";
import type { Ending } from "./link.js";

/** The wait after a second stop in a row. It doubles with each one after that. */
const FIRST_DELAY = 250;
const LONGEST_DELAY = 60_000;
/** A runtime that has run this long ends the row. */
const STEADY_AFTER = 30_000;

export interface SupervisorOptions extends Omit<ConnectionOptions, "onEnd"> {
  readonly logger: Logger;
  setup(): GuestSetup;
  /** It has stopped, and no call has failed with that. */
  onUnheard(error: MortiseError): void;
}

interface Start {
  readonly connection: Connection;
  readonly at: number;
  /** Once these are answered, it is as it was before any restart. */
  readonly steps: readonly (Promise<unknown> & { readonly question: Question })[];
  isDone: boolean;
}

/** Starts a bundle's runtime when it is needed, and again after it has stopped. */
export class Supervisor {
  /** What has to be loaded ahead at each start, because it has a top-level `await`. */
  readonly awaiting = { classes: new Set<string>(), modules: new Set<string>() };
  readonly #options: SupervisorOptions;
  readonly #stops: Emitter<number>;
  #start: Start | undefined;
  #starts = 0;
  #stopsInARow = 0;
  #notBefore = 0;
  #lastStop = "";
  #isClosed = false;

  constructor(options: SupervisorOptions) {
    this.#options = options;
    this.#stops = new Emitter("stop", options.logger);
  }

  /** Undefined unless it has started, and has not stopped. */
  get running(): Connection | undefined {
    return this.#start?.isDone ? this.#start.connection : undefined;
  }

  get status(): RuntimeStatus {
    const connection = this.#start?.connection;
    return { running: connection !== undefined, restarts: Math.max(this.#starts - 1, 0), memory: connection?.memory };
  }

  onStop(listener: (delay: number) => void): Undo {
    return this.#stops.on(listener);
  }

  /** Blocks while it starts. */
  connect(): Connection {
    const start = this.#start ?? this.#begin();
    const { connection } = start;
    // One that calls the host while it starts is blocked, and can get no further meanwhile.
    if (start.isDone || connection.isServing) return connection;
    for (const { question } of start.steps) connection.waitFor(question, this.#options.guest.limits.loadTimeout);
    start.isDone = connection.isOpen;
    return connection;
  }

  async connectAsync(): Promise<Connection> {
    await this.running?.doubt;
    if (!this.#start && this.#options.guest.release.entry !== undefined) await this.#options.guest.files.prepare();
    const start = this.#start ?? this.#begin();
    await Promise.all(start.steps);
    start.isDone = true;
    return start.connection;
  }

  /** Runs the bundle's own clean-up first, and rejects if that hangs. */
  async close(): Promise<void> {
    const { release, limits } = this.#options.guest;
    const connection = this.#start?.connection;
    this.#isClosed = true;
    try {
      await connection?.doubt;
      // Each piece of clean-up has its own deadline, there.
      const unloading = connection?.isOpen ? connection.callAsync("unload") : undefined;
      await withDeadline(unloading, 2 * limits.unloadTimeout, `The clean-up of "${release.id}"`);
    } catch (error) {
      await connection?.close(0, () => this.#unloaded());
      throw error;
    } finally {
      this.#start = undefined;
    }
    await connection?.close(limits.unloadTimeout, () => this.#unloaded());
  }

  #begin(): Start {
    const { level, guest, setup } = this.#options;
    const wait = this.#notBefore - performance.now();
    if (this.#isClosed) throw this.#unloaded();
    if (wait > 0) {
      const again = `That was ${this.#stopsInARow} times in a row, so it is started again in ${Math.ceil(wait / 1000)} s.`;
      throw new MortiseError("RUNTIME_STOPPED", `${this.#lastStop} ${again}`);
    }
    level.check?.(guest);
    const first = setup();
    const connection = new Connection({ ...this.#options, onEnd: (...how) => this.#stopped(...how) });
    const { classes, modules } = this.awaiting;
    const steps = [
      connection.loadAsync("open", first),
      ...(classes.size > 0 ? [connection.loadAsync("loadAhead", [...classes])] : []),
      ...Array.from(modules, (subpath) => connection.loadAsync("loadModuleAhead", subpath)),
    ];
    this.#starts++;
    this.#start = { connection, at: performance.now(), steps, isDone: false };
    return this.#start;
  }

  #stopped({ cause }: Ending, error: MortiseError, wasHeard: boolean): void {
    const { logger, guest, onUnheard } = this.#options;
    const isSteady = performance.now() - (this.#start?.at ?? 0) > STEADY_AFTER;
    this.#start = undefined;
    if (this.#isClosed) return;
    if (cause !== "neighbour") this.#stopsInARow = isSteady ? 1 : this.#stopsInARow + 1;
    const isRepeated = cause !== "neighbour" && this.#stopsInARow > 1;
    const delay = isRepeated ? Math.min(FIRST_DELAY * 2 ** (this.#stopsInARow - 2), LONGEST_DELAY) : 0;
    this.#notBefore = performance.now() + delay;
    this.#lastStop = error.message;
    // Plans must ask again for the actions that were made of its classes.
    constants.revision++;
    if (wasHeard || cause === "neighbour") logger.warn({ bundleId: guest.release.id, code: error.code }, error.message);
    else onUnheard(error);
    this.#stops.emit(delay);
  }

  #unloaded(): MortiseError {
    const reason = `This version of "${this.#options.guest.release.id}" has been unloaded. Use the point again for its new actions.`;
    return new MortiseError("BUNDLE_UNLOADED", reason);
  }
}
