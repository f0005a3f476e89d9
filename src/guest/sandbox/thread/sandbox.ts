import { messageOf } from "../../../errors/errors.js";
import type { Ending } from "../../../runtime/isolation/host/link.js";
import { type Frame, MOST_FRAME_BYTES } from "../../../runtime/isolation/protocol/frame.js";
import { weightOfValues } from "../../../runtime/isolation/protocol/weight.js";
import { isRelease } from "../../../runtime/isolation/protocol/wire.js";
import { ACTIVITY, SANDBOX, type SandboxData, sizeOf } from "../../../runtime/isolation/sandbox/thread-contract.js";
import { answer } from "./answer.js";
import { CodeServices } from "./code-services.js";
import type { Datum } from "./heap.js";
import { Machine, type Outside } from "./machine.js";
import { LEAST_PAGES, type QuickJs } from "./quickjs.js";
import { WEB_SERVICES } from "./web-services.js";

/** A sandbox that has sent so many waits until the host has handled some. */
const MOST_UNREAD_FRAMES = 256;

/** Good for about a million arrays and objects. */
const MOST_VALUE_BYTES = 96 * 2 ** 20;

/** In milliseconds of its own work. */
const LEAST_BETWEEN_COLLECTIONS = 20;

/** What a sandbox needs of the thread that it shares. */
export interface Surroundings {
  quickJs(): QuickJs;
  post(id: number, event: Frame | Ending): void;
  /** Notes what the sandbox on top is doing meanwhile. */
  doing<T>(activity: number, task: () => T): T;
  /** For before a file is read. */
  makeRoom(): void;
  /** Lets others run, if they are due to. */
  giveWay(sandbox: Sandbox): void;
  /** Blocks, and lets others run meanwhile. */
  block(sandbox: Sandbox, until: () => boolean): void;
}

/** One sandbox, as its thread has it: its machine, what waits for it, and the bounds on what it sends. */
export class Sandbox implements Outside {
  readonly id: number;
  readonly cells: Int32Array;
  readonly frames: Frame[] = [];
  readonly urgent: Frame[] = [];
  /** When its next timer is due. */
  dueAt = Number.POSITIVE_INFINITY;
  /** When its latest turn began. */
  busySince = 0;
  /** Whether it is waiting for an urgent frame, and so can be entered. */
  isWaiting = false;
  /** They can be many, and are in no hurry, so a call waits for one at most. */
  readonly #releases: Frame[] = [];
  readonly #data: SandboxData;
  readonly #thread: Surroundings;
  readonly #code: CodeServices;
  #machine: Machine | undefined;
  #urgentCount = 0;
  #isOutOfMemory = false;
  #hasGrown = false;
  #releaseWasLast = false;
  #timerWasLast = false;
  #untilCollection = 0;

  constructor(id: number, data: SandboxData, thread: Surroundings) {
    this.id = id;
    this.cells = data.cells;
    this.#data = data;
    this.#thread = thread;
    this.#code = new CodeServices(data);
  }

  get isStopped(): boolean {
    return Atomics.load(this.cells, SANDBOX.isStopped) === 1;
  }

  /** Whether it waits for the host, which has read all that it sent and has not answered. */
  get awaitsHost(): boolean {
    return this.isWaiting && this.urgent.length === 0 && Atomics.load(this.cells, SANDBOX.unreadFrames) === 0;
  }

  accept(frame: Frame, isUrgent: boolean): void {
    (isUrgent ? this.urgent : isRelease(frame) ? this.#releases : this.frames).push(frame);
  }

  hasWork(now: number): boolean {
    return this.frames.length + this.urgent.length + this.#releases.length > 0 || this.dueAt <= now;
  }

  /** Handles one frame or timer, and all that follows from it at once. */
  takeTurn(): void {
    Atomics.add(this.cells, SANDBOX.turn, 1);
    this.busySince = performance.now();
    const machine = this.#machine ?? this.#boot();
    // Neither keeps the other from its turn.
    this.#timerWasLast = this.dueAt <= this.busySince && !(this.#timerWasLast && this.hasWork(-1));
    if (this.#timerWasLast) {
      this.dueAt = Number.POSITIVE_INFINITY;
      machine.enter("runTimer");
    } else machine.enter("receive", this.#take());
    machine.runJobs();
    this.check();
    this.#collectIfDue(machine);
  }

  /** For one that is waiting. With no urgent frame it takes the next other one, as if that were urgent. */
  takeUrgent(): void {
    this.#urgentCount++;
    this.isWaiting = false;
    this.#machine?.enter("receive", this.#take());
    this.isWaiting = true;
  }

  /** Throws unless it may go on. */
  check(): void {
    if (this.#isOutOfMemory || this.isStopped) throw new Error("it was stopped");
  }

  /** Tells the host why, unless it was the host that stopped it. */
  fail(thrown: unknown): void {
    if (Atomics.exchange(this.cells, SANDBOX.isStopped, 1) === 1) return;
    const memory = `it took more than ${Math.round(this.#data.limits.isolatedMemory / 2 ** 20)} MiB. Raise limits.isolatedMemory if it needs that`;
    const ending: Ending = this.#isOutOfMemory
      ? { cause: "memory", detail: memory }
      : { cause: "exit", detail: messageOf(thrown) };
    this.#thread.post(this.id, ending);
  }

  /** Lets go of what the thread remembers of its files. */
  forget(): void {
    this.#code.forget();
  }

  send(frame: Frame): void {
    const { cells } = this;
    const size = sizeOf(frame);
    const hasRoom = (): boolean =>
      Atomics.load(cells, SANDBOX.unreadFrames) < MOST_UNREAD_FRAMES &&
      Atomics.load(cells, SANDBOX.unreadSize) < MOST_FRAME_BYTES;
    this.check();
    checkValues(frame[0]);
    if (!hasRoom()) this.#thread.block(this, hasRoom);
    Atomics.add(cells, SANDBOX.unreadFrames, 1);
    Atomics.add(cells, SANDBOX.unreadSize, size);
    this.#thread.post(this.id, frame);
  }

  wait(): void {
    const count = this.#urgentCount;
    this.isWaiting = true;
    // While another sandbox is above it on the stack, it is the scheduler that hands it such frames.
    this.#thread.block(this, () => this.urgent.length > 0 || this.#urgentCount !== count);
    if (this.#urgentCount === count) this.takeUrgent();
    this.isWaiting = false;
  }

  ask(name: string, json: string, bytes: Uint8Array | undefined): Datum {
    this.interrupt();
    checkValues(json);
    if (name === "wakeIn") {
      this.dueAt = performance.now() + (Number(json) >= 0 ? Number(json) : Number.POSITIVE_INFINITY);
      return "";
    }
    if (Object.hasOwn(WEB_SERVICES, name)) return answer(WEB_SERVICES, name, json, bytes);
    return this.compiling(() => {
      this.#thread.makeRoom();
      return answer(this.#code.services, name, json, bytes);
    });
  }

  compiling<T>(task: () => T): T {
    return this.#thread.doing(ACTIVITY.compiling, task);
  }

  interrupt(): void {
    if (this.#hasGrown) this.#machine?.collectSoon();
    this.#hasGrown = false;
    this.#thread.giveWay(this);
  }

  #take(): Frame {
    const release =
      this.urgent.length === 0 && !(this.#releaseWasLast && this.frames.length > 0) && this.#releases.shift();
    const frame = (release || (this.urgent.shift() ?? this.frames.shift())) as Frame;
    this.#releaseWasLast = Boolean(release);
    Atomics.sub(this.cells, SANDBOX.backlog, sizeOf(frame));
    return frame;
  }

  #boot(): Machine {
    const grown = (pages: number | undefined): void => {
      // A refusal may be followed by a smaller request.
      this.#isOutOfMemory = pages === undefined;
      this.#hasGrown = true;
      if (pages) Atomics.store(this.cells, SANDBOX.pages, pages);
    };
    const instance = this.compiling(() => this.#thread.quickJs().instantiate(this.#data.limits.isolatedMemory, grown));
    grown(LEAST_PAGES);
    this.#hasGrown = false;
    this.#machine = new Machine(instance, this);
    this.#machine.boot();
    return this.#machine;
  }

  /**
   * This build of QuickJS counts allocations and not their sizes, so it would let large garbage in cycles fill the memory.
   * A sandbox whose memory has grown is made to collect, for up to a tenth of its time.
   */
  #collectIfDue(machine: Machine): void {
    if (Atomics.load(this.cells, SANDBOX.pages) === LEAST_PAGES) return;
    const start = performance.now();
    this.#untilCollection -= start - this.busySince;
    if (this.#untilCollection > 0) return;
    machine.collect();
    machine.runJobs();
    this.#untilCollection = Math.max(LEAST_BETWEEN_COLLECTIONS, 10 * (performance.now() - start));
  }
}

/** Parsing cannot be interrupted, and a heap that fills up meanwhile ends the whole process. */
function checkValues(json: string): void {
  if (weightOfValues(json) > MOST_VALUE_BYTES) throw new RangeError("it passed too many values at once");
}
