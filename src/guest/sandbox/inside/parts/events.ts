import { TIMERS } from "../timers.js";
import { runCallback } from "../uncaught.js";
import { tag } from "../web/tag.js";

type Listener = ((event: Event) => unknown) | { handleEvent(event: Event): unknown };
type ListenerOptions = boolean | { capture?: boolean; once?: boolean; signal?: AbortSignal } | null;

interface Entry {
  readonly type: string;
  readonly listener: Listener;
  readonly capture: boolean;
  readonly once: boolean;
}

const AT_TARGET = 2;
const stopped = new WeakSet<Event>();

export class Event {
  readonly type: string;
  readonly bubbles: boolean;
  readonly cancelable: boolean;
  readonly timeStamp = performance.now();
  defaultPrevented = false;
  target: EventTarget | null = null;
  currentTarget: EventTarget | null = null;

  constructor(type: string, options?: { bubbles?: boolean; cancelable?: boolean }) {
    this.type = `${type}`;
    this.bubbles = Boolean(options?.bubbles);
    this.cancelable = Boolean(options?.cancelable);
  }

  get eventPhase(): number {
    return this.currentTarget ? AT_TARGET : 0;
  }

  preventDefault(): void {
    this.defaultPrevented = this.cancelable;
  }

  /** No target has a parent. */
  stopPropagation(): void {}

  stopImmediatePropagation(): void {
    stopped.add(this);
  }
}

export class CustomEvent extends Event {
  readonly detail: unknown;

  constructor(type: string, options?: { bubbles?: boolean; cancelable?: boolean; detail?: unknown }) {
    super(type, options);
    this.detail = options?.detail ?? null;
  }
}

export class EventTarget {
  readonly #entries = new Set<Entry>();

  addEventListener(type: string, listener: Listener | null, options?: ListenerOptions): void {
    const { once, signal } = Object(options);
    if (!listener || signal?.aborted || this.#find(type, listener, options)) return;
    const entry = { type: `${type}`, listener, capture: isCapture(options), once: Boolean(once) };
    this.#entries.add(entry);
    signal?.addEventListener("abort", () => this.#entries.delete(entry));
  }

  removeEventListener(type: string, listener: Listener | null, options?: ListenerOptions): void {
    this.#entries.delete(this.#find(type, listener, options) as Entry);
  }

  dispatchEvent(event: Event): boolean {
    if (!(event instanceof Event)) throw new TypeError("dispatchEvent needs an Event.");
    [event.target, event.currentTarget] = [this, this];
    for (const entry of [...this.#entries]) {
      const { type, listener, once } = entry;
      if (type !== event.type || !this.#entries.has(entry) || stopped.has(event)) continue;
      if (once) this.#entries.delete(entry);
      runCallback(() => (typeof listener === "function" ? listener.call(this, event) : listener.handleEvent(event)));
    }
    stopped.delete(event);
    event.currentTarget = null;
    return !event.defaultPrevented;
  }

  #find(type: string, listener: unknown, options: ListenerOptions | undefined): Entry | undefined {
    for (const entry of this.#entries)
      if (entry.listener === listener && entry.type === `${type}` && entry.capture === isCapture(options)) return entry;
    return undefined;
  }
}

function isCapture(options: ListenerOptions | undefined): boolean {
  return Boolean(typeof options === "object" ? options?.capture : options);
}

let abort: (signal: AbortSignal, reason: unknown) => void;

export class AbortSignal extends EventTarget {
  #handler: ((event: Event) => unknown) | null = null;
  readonly #callHandler = (event: Event): unknown => this.#handler?.(event);
  #reason: unknown;

  static {
    abort = (signal, reason = new DOMException("This operation was aborted", "AbortError")) => {
      if (signal.aborted) return;
      signal.#reason = reason;
      signal.dispatchEvent(new Event("abort"));
    };
  }

  static abort(reason?: unknown): AbortSignal {
    const signal = new AbortSignal();
    abort(signal, reason);
    return signal;
  }

  static timeout(delay: number): AbortSignal {
    const signal = new AbortSignal();
    TIMERS.setTimeout(() => abort(signal, new DOMException("The operation timed out", "TimeoutError")), delay);
    return signal;
  }

  static any(given: Iterable<AbortSignal>): AbortSignal {
    const [sources, signal] = [[...given], new AbortSignal()];
    for (const source of sources) if (source.aborted) abort(signal, source.reason);
    for (const source of sources) source.addEventListener("abort", () => abort(signal, source.reason), { signal });
    return signal;
  }

  get onabort(): ((event: Event) => unknown) | null {
    return this.#handler;
  }

  set onabort(handler) {
    this.#handler = handler;
    this.addEventListener("abort", this.#callHandler);
  }

  get aborted(): boolean {
    return this.#reason !== undefined;
  }

  get reason(): unknown {
    return this.#reason;
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.#reason;
  }
}

export class AbortController {
  readonly signal = new AbortSignal();

  abort(reason?: unknown): void {
    abort(this.signal, reason);
  }
}

tag({ Event, CustomEvent, EventTarget, AbortSignal, AbortController });
