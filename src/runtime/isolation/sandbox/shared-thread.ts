import { availableParallelism } from "node:os";
import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import type { Ending } from "../host/link.js";
import { createCounter, post, take } from "../host/port-inbox.js";
import type { Frame } from "../protocol/frame.js";
import {
  ACTIVITY,
  createCells,
  type QuickJsFiles,
  SANDBOX,
  type SandboxData,
  THREAD,
  type ThreadData,
  type ToHost,
  type ToThread,
} from "./thread-contract.js";
import { WATCH_PERIOD, Watchdog, type Watched } from "./watchdog.js";

/** A thread takes as much memory as fifteen small sandboxes, so there are more than two only for many. */
const FIRST_THREADS = 2;
const MOST_THREADS = Math.min(4, availableParallelism() - 1);
const MANY_SANDBOXES = 64;

/** QuickJS checks its own stack, which is in its memory. This one must outlast that, for several sandboxes at once. */
const STACK_MEGABYTES = 64;

/** In milliseconds. A blocked host looks at the thread so often. */
const GLANCE = 5;

/** A sandbox that has not heeded being stopped after so many glances is in code that cannot be interrupted. */
const GLANCES_TO_STOP = 50;

/** The host's end of one sandbox. */
export interface Tenant extends Watched {
  accept(event: Frame | Ending): void;
  /** Hands what has been accepted to its listener, for a moment at most. With `isAwaited`, the host is blocked on that. */
  deliver(isAwaited?: boolean): void;
}

const threads = new Set<SharedThread>();
let lastId = 0;

/** The one with the fewest sandboxes. There are a few at most, for all of a process's hosts. */
export function chooseThread(quickJs: QuickJsFiles): SharedThread {
  if (threads.size < FIRST_THREADS) return new SharedThread(quickJs);
  const least = [...threads].reduce((best, thread) => (thread.size < best.size ? thread : best));
  return least.size >= MANY_SANDBOXES && threads.size < MOST_THREADS ? new SharedThread(quickJs) : least;
}

/** A worker thread that runs sandboxes. It ends with its last one. */
export class SharedThread {
  /** Set once it has been told to end. */
  ended: Promise<unknown> | undefined;
  readonly #cells = createCells(THREAD);
  readonly #toHost = createCounter();
  readonly #toThread = createCounter();
  readonly #tenants = new Map<number, Tenant>();
  readonly #needed = new Set<number>();
  readonly #watchdog = new Watchdog(this.#cells, this.#tenants, this.#needed, () => this.#abandon());
  readonly #timer = setInterval(() => this.#watchdog.inspect(), WATCH_PERIOD).unref();
  readonly #port: MessagePort;
  readonly #worker: Worker;

  constructor(quickJs: QuickJsFiles) {
    const { port1, port2: port } = new MessageChannel();
    const workerData: ThreadData = {
      port,
      cells: this.#cells,
      toHost: this.#toHost,
      toThread: this.#toThread,
      quickJs,
    };
    this.#port = port1;
    this.#worker = new Worker(new URL("../../../../dist/guest/sandbox/thread/main.js", import.meta.url), {
      name: "mortise sandboxes",
      workerData,
      transferList: [port],
      env: {},
      execArgv: [],
      resourceLimits: { stackSizeMb: STACK_MEGABYTES, maxYoungGenerationSizeMb: 2 },
    });
    this.#worker.on("error", (error) => this.#lose(error)).unref();
    this.#port.on("message", (message: ToHost) => this.#route(message)?.deliver()).unref();
    threads.add(this);
  }

  get size(): number {
    return this.#tenants.size;
  }

  /** Gives the sandbox's number. */
  start(tenant: Tenant, data: SandboxData): number {
    const id = ++lastId;
    this.#tenants.set(id, tenant);
    this.send([id, "start", data]);
    return id;
  }

  send(message: ToThread): void {
    post(this.#port, this.#toThread, message);
  }

  /** Blocks for a short while at most, until something has come for any of its sandboxes. */
  awaitAny(id: number, milliseconds: number): void {
    const tenant = this.#tenants.get(id);
    Atomics.store(this.#cells, THREAD.awaited, id);
    // A sandbox that is blocked gives way to the one that is awaited.
    if (this.#isBlockedInAnother(id)) this.#wake();
    const message = take<ToHost>(this.#port, this.#toHost, Math.min(milliseconds, GLANCE));
    Atomics.store(this.#cells, THREAD.awaited, 0);
    if (message && this.#route(message) === tenant) return;
    this.#watchdog.inspect(tenant);
    // It cannot go on until the one above it on the stack has its answer.
    if (tenant && Atomics.load(tenant.cells, SANDBOX.depth) > 0 && this.#isBlockedInAnother(id))
      this.#tenants.get(Atomics.load(this.#cells, THREAD.top))?.deliver(true);
  }

  isHeldByAnother(id: number): boolean {
    const top = Atomics.load(this.#cells, THREAD.top);
    return top !== 0 && top !== id;
  }

  clockOf(tenant: Tenant): number {
    return this.#watchdog.clockOf(tenant);
  }

  keepAlive(id: number, isNeeded: boolean): void {
    if (isNeeded && this.#tenants.has(id)) this.#needed.add(id);
    else this.#needed.delete(id);
    if (this.#needed.size > 0) this.#port.ref();
    else this.#port.unref();
  }

  /** If the sandbox cannot be interrupted, the thread is ended, and with it the others. */
  stop(id: number): void {
    const tenant = this.#tenants.get(id);
    if (!tenant) return;
    this.#tenants.delete(id);
    this.keepAlive(id, false);
    Atomics.store(tenant.cells, SANDBOX.isStopped, 1);
    this.send([id, "stop"]);
    if (this.#tenants.size === 0 || !this.#leaves(id)) this.#abandon();
  }

  #leaves(id: number): boolean {
    for (let glances = 0; glances < GLANCES_TO_STOP; glances++) {
      if (Atomics.load(this.#cells, THREAD.activity) !== ACTIVITY.running) return true;
      if (Atomics.wait(this.#cells, THREAD.top, id, GLANCE) !== "timed-out") return true;
    }
    return false;
  }

  #isBlockedInAnother(id: number): boolean {
    return (
      Atomics.load(this.#cells, THREAD.activity) === ACTIVITY.blocked && Atomics.load(this.#cells, THREAD.top) !== id
    );
  }

  #wake(): void {
    Atomics.add(this.#toThread, 0, 1);
    Atomics.notify(this.#toThread, 0);
  }

  #route([id, event]: ToHost): Tenant | undefined {
    const tenant = this.#tenants.get(id);
    tenant?.accept(event);
    return tenant;
  }

  #lose(error: Error): void {
    const top = Atomics.load(this.#cells, THREAD.top);
    const isMemory = (error as NodeJS.ErrnoException).code === "ERR_WORKER_OUT_OF_MEMORY";
    const own: Ending = { cause: isMemory ? "memory" : "exit", detail: `its thread failed (${error.message})` };
    this.#abandon((id) => (top === 0 || id === top ? own : undefined));
  }

  #abandon(endingOf?: (id: number) => Ending | undefined): void {
    const left = [...this.#tenants];
    threads.delete(this);
    clearInterval(this.#timer);
    this.#tenants.clear();
    this.#port.close();
    this.ended ??= this.#worker.terminate();
    const detail = "its thread had to be ended because of another sandbox";
    for (const [id, tenant] of left) tenant.end(endingOf?.(id) ?? { cause: "neighbour", detail });
  }
}
