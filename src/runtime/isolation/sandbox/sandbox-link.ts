import type { Limits } from "../../../bundle/limits.js";
import { placeIn } from "../../../bundle/release.js";
import type { Ending, Guest, Link } from "../host/link.js";
import { type Frame, MOST_FRAME_BYTES } from "../protocol/frame.js";
import { findQuickJs } from "./quickjs-files.js";
import { chooseThread, type SharedThread, type Tenant } from "./shared-thread.js";
import { createCells, isFrame, PAGE_BYTES, SANDBOX, sizeOf } from "./thread-contract.js";

/** In milliseconds. After so much of one sandbox's messages, the host's event loop gets a turn. */
const SLICE = 10;

const MOST_BACKLOG = 2 ** 30;

/** The connection to one start of one sandbox. */
export class SandboxLink implements Link, Tenant {
  readonly cells = createCells(SANDBOX);
  readonly limits: Limits;
  readonly #listener: (event: Frame | Ending) => void;
  readonly #thread: SharedThread;
  readonly #id: number;
  /** What came while the host was blocked on another sandbox of the thread. */
  readonly #inbox: (Frame | Ending)[] = [];
  #isScheduled = false;
  /** On its messages, in this turn of the event loop. */
  #spent = 0;
  #isNeeded = false;
  #hasEnded = false;

  constructor({ release, files, limits }: Guest, listener: (event: Frame | Ending) => void) {
    this.limits = limits;
    this.#listener = listener;
    const { directory, paths } = files;
    this.#thread = chooseThread(findQuickJs(placeIn(release)));
    this.#id = this.#thread.start(this, { cells: this.cells, directory, paths, file: release.file, limits });
  }

  get memory(): number | undefined {
    return Atomics.load(this.cells, SANDBOX.pages) * PAGE_BYTES || undefined;
  }

  get isHeldUp(): boolean {
    return this.#hasEnded || this.#thread.isHeldByAnother(this.#id);
  }

  send(frame: Frame, isUrgent: boolean): void {
    if (this.#hasEnded) return;
    const most = Math.min(Math.max(this.limits.isolatedMemory, MOST_FRAME_BYTES), MOST_BACKLOG);
    if (Atomics.add(this.cells, SANDBOX.backlog, sizeOf(frame)) <= most)
      this.#thread.send([this.#id, isUrgent ? "urgent" : "frame", ...frame]);
    else this.end({ cause: "memory", detail: `it left more than ${most} bytes unread (limits.isolatedMemory)` });
  }

  receive(milliseconds: number): Frame | Ending | undefined {
    if (this.#inbox.length === 0) this.#thread.awaitAny(this.#id, milliseconds);
    return this.#next();
  }

  clock(): number {
    return this.#thread.clockOf(this);
  }

  keepAlive(isNeeded: boolean): void {
    this.#isNeeded = isNeeded;
    this.#thread.keepAlive(this.#id, isNeeded);
  }

  async stop(): Promise<void> {
    this.#hasEnded = true;
    this.#inbox.length = 0;
    this.#thread.stop(this.#id);
    await this.#thread.ended;
  }

  accept(event: Frame | Ending): void {
    if (this.#hasEnded) return;
    this.#inbox.push(event);
    this.#schedule();
    if (isFrame(event)) return;
    this.#hasEnded = true;
    this.#thread.stop(this.#id);
  }

  end(ending: Ending): void {
    this.accept(ending);
  }

  deliver(isAwaited = false): void {
    while (isAwaited || this.#spent < SLICE) {
      const event = this.#next();
      if (!event) return;
      const start = performance.now();
      this.#listener(event);
      this.#spent += performance.now() - start;
      if (isAwaited) return;
    }
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    // An immediate that does not keep the process alive does not wake it either.
    if (this.#isNeeded) setImmediate(this.#resume);
    else setTimeout(this.#resume).unref();
  }

  readonly #resume = (): void => {
    this.#isScheduled = false;
    this.#spent = 0;
    this.deliver();
    if (this.#inbox.length > 0) this.#schedule();
  };

  #next(): Frame | Ending | undefined {
    const event = this.#inbox.shift();
    if (event && isFrame(event)) {
      Atomics.sub(this.cells, SANDBOX.unreadFrames, 1);
      Atomics.sub(this.cells, SANDBOX.unreadSize, sizeOf(event));
    }
    return event;
  }
}
