import type { Message } from "./wire.js";

/** One that settles nothing must not use up the other side's memory. */
const MOST_AWAITED = 1_000_000;

interface Listener {
  readonly standIn: Promise<unknown> | AbortSignal;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

export interface EventPeer {
  tell(kind: "resolve" | "reject", id: number, value: unknown): void;
  post(message: Message): void;
  /** The number of promises that this side waits for has changed. */
  awaitedChanged(): void;
}

/**
 * Promises and signals. The receiver cannot know whether anything still listens, so it keeps its stand-in until the
 * original has fired or has been collected.
 */
export class Events {
  readonly #peer: EventPeer;
  readonly #ids = new WeakMap<object, number>();
  readonly #listeners = new Map<number, Listener>();
  readonly #collected = new FinalizationRegistry<number>((id) => this.#forgetLater(id));
  readonly #forgotten: number[] = [];
  #lastId = 0;
  /** How many of the other side's promises are pending. */
  awaited = 0;

  constructor(peer: EventPeer) {
    this.#peer = peer;
  }

  /** How many of the other side's promises and signals are listened to. */
  get size(): number {
    return this.#listeners.size;
  }

  sendPromise(promise: Promise<unknown>): number {
    const id = ++this.#lastId;
    const token = {};
    this.#collected.register(promise, id, token);
    const settle = (kind: "resolve" | "reject") => (value: unknown) => {
      this.#collected.unregister(token);
      this.#peer.tell(kind, id, value);
    };
    promise.then(settle("resolve"), settle("reject"));
    return id;
  }

  /** For one that has not fired. */
  sendSignal(signal: AbortSignal): number {
    let id = this.#ids.get(signal);
    if (id === undefined) {
      id = ++this.#lastId;
      this.#ids.set(signal, id);
      this.#collected.register(signal, id);
      signal.addEventListener("abort", abortListener(new WeakRef(this.#peer), id), { once: true });
    }
    return id;
  }

  receivePromise(id: number): Promise<unknown> {
    let settlers!: Omit<Listener, "standIn">;
    const standIn = new Promise((resolve, reject) => {
      settlers = { resolve, reject };
    });
    // Whether a rejection is handled is known only to the side that made the promise.
    standIn.catch(() => {});
    this.#take(id);
    this.#listen(id, { standIn, ...settlers });
    this.awaited++;
    this.#peer.awaitedChanged();
    return standIn;
  }

  receiveSignal(id: number): AbortSignal {
    const known = this.#listeners.get(id)?.standIn;
    if (known) return known as AbortSignal;
    const controller = new AbortController();
    const abort = (reason: unknown): void => controller.abort(reason);
    this.#listen(id, { standIn: controller.signal, resolve: abort, reject: abort });
    return controller.signal;
  }

  settle(kind: "resolve" | "reject", id: number, value: unknown): void {
    this.#take(id)?.[kind](value);
  }

  forget(ids: readonly number[]): void {
    for (const id of ids) this.#take(id);
  }

  close(reason: unknown): void {
    for (const id of [...this.#listeners.keys()]) this.settle("reject", id, reason);
  }

  #listen(id: number, listener: Listener): void {
    if (this.#listeners.size >= MOST_AWAITED) throw new RangeError("Too many promises and signals are pending.");
    this.#listeners.set(id, listener);
  }

  #take(id: number): Listener | undefined {
    const listener = this.#listeners.get(id);
    this.#listeners.delete(id);
    if (listener?.standIn instanceof Promise) {
      this.awaited--;
      this.#peer.awaitedChanged();
    }
    return listener;
  }

  #forgetLater(id: number): void {
    if (this.#forgotten.push(id) > 1) return;
    void Promise.resolve().then(() => this.#peer.post(["forget", this.#forgotten.splice(0)]));
  }
}

/** Made here, so that it holds neither its signal nor, through a long-lived signal, a runtime that has ended. */
function abortListener(peer: WeakRef<EventPeer>, id: number): (event: Event) => void {
  return ({ target }) => peer.deref()?.tell("reject", id, (target as AbortSignal).reason);
}
