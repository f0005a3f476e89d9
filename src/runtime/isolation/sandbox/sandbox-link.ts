import type { Limits } from "../../../bundle/limits.js";
import { placeIn } from "../../../bundle/release.js";
import type { Ending, Guest, Link } from "../host/link.js";
import type { Frame } from "../protocol/frame.js";
import { findQuickJs } from "./quickjs-files.js";
import { chooseThread, type SharedThread, type Tenant } from "./shared-thread.js";
import { createCells, isFrame, PAGE_BYTES, SANDBOX, sizeOf } from "./thread-contract.js";

/** The connection to one start of one sandbox. */
export class SandboxLink implements Link, Tenant {
  readonly cells = createCells(SANDBOX);
  readonly limits: Limits;
  readonly #listener: (event: Frame | Ending) => void;
  readonly #thread: SharedThread;
  readonly #id: number;
  /** What came while the host was blocked on another sandbox of the thread. */
  readonly #inbox: (Frame | Ending)[] = [];
  #later: NodeJS.Immediate | undefined;
  #hasEnded = false;

  constructor({ release, files, limits }: Guest, listener: (event: Frame | Ending) => void) {
    this.limits = limits;
    this.#listener = listener;
    this.#thread = chooseThread(findQuickJs(placeIn(release)));
    this.#id = this.#thread.start(this, { cells: this.cells, location: files.location, file: release.file, limits });
  }

  get memory(): number | undefined {
    return Atomics.load(this.cells, SANDBOX.pages) * PAGE_BYTES || undefined;
  }

  send(frame: Frame, isUrgent: boolean): void {
    if (!this.#hasEnded) this.#thread.send([this.#id, isUrgent ? "urgent" : "frame", ...frame]);
  }

  receive(milliseconds: number): Frame | Ending | undefined {
    if (this.#inbox.length === 0) this.#thread.awaitAny(this.#id, milliseconds);
    return this.#next();
  }

  clock(): number {
    return this.#thread.clockOf(this);
  }

  keepAlive(isNeeded: boolean): void {
    this.#thread.keepAlive(this.#id, isNeeded);
  }

  async stop(): Promise<void> {
    this.#hasEnded = true;
    this.#inbox.length = 0;
    this.#thread.stop(this.#id);
  }

  accept(event: Frame | Ending): void {
    if (this.#hasEnded) return;
    this.#inbox.push(event);
    this.#later ??= setImmediate(() => {
      this.#later = undefined;
      this.deliver();
    });
    if (isFrame(event)) return;
    this.#hasEnded = true;
    this.#thread.stop(this.#id);
  }

  end(ending: Ending): void {
    this.accept(ending);
  }

  deliver(): void {
    for (let event = this.#next(); event; event = this.#next()) this.#listener(event);
  }

  #next(): Frame | Ending | undefined {
    const event = this.#inbox.shift();
    if (event && isFrame(event)) {
      Atomics.sub(this.cells, SANDBOX.unreadFrames, 1);
      Atomics.sub(this.cells, SANDBOX.unreadSize, sizeOf(event));
    }
    return event;
  }
}
