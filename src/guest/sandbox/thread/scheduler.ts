import { availableParallelism } from "node:os";
import { receiveMessageOnPort } from "node:worker_threads";
import type { Ending } from "../../../runtime/isolation/host/link.js";
import { post } from "../../../runtime/isolation/host/port-inbox.js";
import type { Frame } from "../../../runtime/isolation/protocol/frame.js";
import {
  ACTIVITY,
  SANDBOX,
  THREAD,
  type ThreadData,
  type ToThread,
} from "../../../runtime/isolation/sandbox/thread-contract.js";
import { collectGarbage } from "../../../system/collect-garbage.js";
import { isHeapAbove } from "./bounded-files.js";
import { QuickJs } from "./quickjs.js";
import { Sandbox, type Surroundings } from "./sandbox.js";

// In milliseconds.

/** After so long a turn, others are let in. */
const SLICE = 50;
/** The next call often follows at once, and the event loop is slower to wake than a blocked thread. */
const LINGER = 1;
/** It does not even sleep at first, where the host has another core: waking it takes longer than a short call. */
const POLL = availableParallelism() > 1 ? 0.1 : 0;
/** A blocked sandbox looks about so often. */
const GLANCE = 5;

/**
 * Runs a thread's sandboxes in turn. QuickJS cannot be suspended, so one that is blocked or takes long gives way by having
 * the others run on top of it, on the same stack. They share nothing, so it cannot tell.
 */
export class Scheduler implements Surroundings {
  readonly #data: ThreadData;
  readonly #cells: Int32Array;
  readonly #sandboxes = new Map<number, Sandbox>();
  #quickJs: QuickJs | undefined;
  #timer: NodeJS.Timeout | undefined;
  /** What the counter of the host's messages said when they were last read. */
  #posted = -1;
  #turns = 0;
  #wasQuick = false;

  constructor(data: ThreadData) {
    this.#data = data;
    this.#cells = data.cells;
  }

  listen(): void {
    this.#data.port.on("message", (message: ToThread) => {
      this.#accept(message);
      this.#work();
    });
  }

  quickJs(): QuickJs {
    this.#quickJs ??= new QuickJs(this.#data.quickJs);
    return this.#quickJs;
  }

  post(id: number, event: Frame | Ending): void {
    post(this.#data.port, this.#data.toHost, [id, event]);
  }

  doing<T>(activity: number, task: () => T): T {
    const before = Atomics.exchange(this.#cells, THREAD.activity, activity);
    try {
      return task();
    } finally {
      Atomics.add(this.#cells, THREAD.pulse, 1);
      Atomics.store(this.#cells, THREAD.activity, before);
    }
  }

  makeRoom(): void {
    if (!isHeapAbove(0.5)) return;
    for (const sandbox of this.#sandboxes.values()) sandbox.forget();
    collectGarbage();
  }

  giveWay(current: Sandbox, isBlocked = false): void {
    Atomics.add(this.#cells, THREAD.pulse, 1);
    current.check();
    const now = performance.now();
    const isLong = now - current.busySince > SLICE;
    if (!isLong && !isBlocked) return;
    this.#read();
    const awaited = this.#sandboxes.get(Atomics.load(this.#cells, THREAD.awaited));
    if (awaited === current) return;
    // The host has called one that cannot return before this one does, and this one waits for that call to end.
    const isCircle = current.awaitsHost && awaited?.awaitsHost && awaited.frames.length > 0;
    if (awaited?.isWaiting && (awaited.urgent.length > 0 || isCircle)) this.#run(awaited, () => awaited.takeUrgent());
    else if (awaited) this.#offerTurn(awaited, now);
    // Else they could get in the way of one that is beneath, and that the host is blocked on.
    else if (isLong && current.urgent.length === 0) this.#offerTurns();
    current.check();
  }

  block(current: Sandbox, until: () => boolean): void {
    this.doing(ACTIVITY.blocked, () => {
      for (this.#read(); !until(); this.#read()) {
        const [posted, turns] = [this.#posted, this.#turns];
        this.giveWay(current, true);
        if (!until() && turns === this.#turns) this.#sleep(posted, GLANCE);
      }
    });
    current.check();
  }

  /** Returns to the event loop now and then, for Node's own work. */
  #work(): void {
    const start = performance.now();
    do {
      this.#read();
      const [posted, turns] = [this.#posted, this.#turns];
      this.#offerTurns();
      if (turns === this.#turns && !this.#sleep(posted, LINGER)) break;
    } while (performance.now() - start < SLICE);
    clearTimeout(this.#timer);
    const now = performance.now();
    let dueAt = Number.POSITIVE_INFINITY;
    for (const sandbox of this.#sandboxes.values()) dueAt = Math.min(dueAt, sandbox.hasWork(now) ? now : sandbox.dueAt);
    if (dueAt === now) setImmediate(() => this.#work());
    else if (Number.isFinite(dueAt)) this.#timer = setTimeout(() => this.#work(), Math.min(dueAt - now, 2 ** 30));
  }

  /** Whether the host has posted more meanwhile. */
  #sleep(posted: number, milliseconds: number): boolean {
    const { toThread } = this.#data;
    // After a pause, the next message is likely to be slow too.
    const until = this.#wasQuick ? performance.now() + POLL : 0;
    while (performance.now() < until) if (Atomics.load(toThread, 0) !== posted) return true;
    this.#wasQuick = Atomics.wait(toThread, 0, posted, milliseconds) !== "timed-out";
    return this.#wasQuick;
  }

  #offerTurns(): void {
    const now = performance.now();
    for (const sandbox of this.#sandboxes.values()) this.#offerTurn(sandbox, now);
  }

  #offerTurn(sandbox: Sandbox, now: number): void {
    if (sandbox.hasWork(now) && Atomics.load(sandbox.cells, SANDBOX.depth) === 0)
      this.#run(sandbox, () => sandbox.takeTurn());
  }

  #run(sandbox: Sandbox, task: () => void): void {
    const cells = this.#cells;
    const beneath = Atomics.exchange(cells, THREAD.top, sandbox.id);
    this.#turns++;
    Atomics.add(cells, THREAD.depth, 1);
    Atomics.add(sandbox.cells, SANDBOX.depth, 1);
    try {
      sandbox.check();
      this.doing(ACTIVITY.running, task);
    } catch (thrown) {
      sandbox.fail(thrown);
      this.#remove(sandbox.id);
    }
    Atomics.sub(sandbox.cells, SANDBOX.depth, 1);
    Atomics.sub(cells, THREAD.depth, 1);
    Atomics.store(cells, THREAD.top, beneath);
    if (sandbox.isStopped) Atomics.notify(cells, THREAD.top);
  }

  #read(): void {
    const { port, toThread } = this.#data;
    const posted = Atomics.load(toThread, 0);
    if (posted === this.#posted) return;
    this.#posted = posted;
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) this.#accept(next.message);
  }

  #accept(message: ToThread): void {
    const [id] = message;
    if (message[1] === "start") this.#sandboxes.set(id, new Sandbox(id, message[2], this));
    else if (message[1] === "stop") this.#remove(id);
    else this.#sandboxes.get(id)?.accept(message.slice(2) as never, message[1] === "urgent");
  }

  #remove(id: number): void {
    this.#sandboxes.get(id)?.forget();
    this.#sandboxes.delete(id);
  }
}
