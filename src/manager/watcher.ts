import { messageOf } from "../errors/errors.js";
import type { Logger } from "../errors/logger.js";
import type { Scanner } from "../sources/scan/scanner.js";
import type { Source } from "../sources/source.js";
import { SETTINGS } from "../store/settings.js";
import type { Store } from "../store/store.js";

const QUIET = 50;
const POLL = 5000;
const DELETION_GRACE = 1000;

/** Scans when the sources or the settings may have changed, and on a timer, because no watcher sees everything. */
export class Watcher {
  readonly #scanner: Scanner;
  readonly #logger: Logger;
  readonly #scan: (deletionGrace: number) => Promise<unknown>;
  readonly #poll: NodeJS.Timeout;
  readonly #stopFollowingSettings: () => void;
  readonly #followed = new Map<Source, (() => Promise<void>) | undefined>();
  #timer: NodeJS.Timeout | undefined;
  #state: "idle" | "scanning" | "scan again" | "closed" = "idle";

  constructor(scanner: Scanner, store: Store, logger: Logger, scan: (deletionGrace: number) => Promise<unknown>) {
    this.#scanner = scanner;
    this.#logger = logger;
    this.#scan = scan;
    this.#poll = setInterval(() => void this.#run(), POLL);
    this.#stopFollowingSettings = store.watch(SETTINGS.name, () => this.hint());
    this.#follow();
  }

  hint(delay = QUIET): void {
    clearTimeout(this.#timer);
    if (this.#state !== "closed") this.#timer = setTimeout(() => void this.#run(), delay);
  }

  async close(): Promise<void> {
    this.#state = "closed";
    clearInterval(this.#poll);
    clearTimeout(this.#timer);
    this.#stopFollowingSettings();
    await Promise.all(Array.from(this.#followed.values(), (stop) => stop?.()));
  }

  async #run(): Promise<void> {
    if (this.#state === "scanning") this.#state = "scan again";
    if (this.#state !== "idle") return;
    this.#state = "scanning";
    await this.#scan(DELETION_GRACE).catch((err: unknown) => {
      if (this.#state !== "closed") this.#logger.error({ err }, `A scan failed: ${messageOf(err)}`);
    });
    const state = this.#state as "scanning" | "scan again" | "closed";
    if (state === "closed") return;
    this.#state = "idle";
    this.#follow();
    if (state === "scan again") this.hint();
    else if (this.#scanner.awaitsDeletion) this.hint(DELETION_GRACE / 4);
  }

  #follow(): void {
    const hint = (): void => this.hint();
    const warn = (err: unknown): void =>
      this.#logger.warn({ err }, `Changes may take ${POLL / 1000} s to be seen: ${messageOf(err)}`);
    for (const source of this.#scanner.sources)
      if (!this.#followed.has(source)) this.#followed.set(source, source.watch?.(hint, warn));
  }
}
