import type { Attachment } from "./attachment.js";
import type { Renderer } from "./factory.js";
import type { FaultPhase } from "./fault.js";
import { Invocation } from "./invocation.js";
import type { CallObserver, Dispatcher } from "./plan.js";

/** Used only while profiling, so that an ordinary call never reads the clock. */
export class TimedInvocation extends Invocation {
  readonly #observer: CallObserver;

  constructor(attachment: Attachment, client: unknown, dispatcher: Dispatcher, observer: CallObserver) {
    super(attachment, client, dispatcher);
    this.#observer = observer;
  }

  override prepare(): boolean {
    return this.#time("prepare", () => super.prepare());
  }

  override prepareAsync(): Promise<boolean> {
    return this.#timeAsync("prepare", () => super.prepareAsync());
  }

  override create(): readonly unknown[] {
    return this.#time("create", () => super.create());
  }

  override createAsync(): Promise<readonly unknown[]> {
    return this.#timeAsync("create", () => super.createAsync());
  }

  override render(renderer: Renderer, action: unknown, results: unknown[]): void {
    this.#time("render", () => super.render(renderer, action, results));
  }

  override renderAsync(renderer: Renderer, action: unknown, results: unknown[]): Promise<void> {
    return this.#timeAsync("render", () => super.renderAsync(renderer, action, results));
  }

  #time<T>(phase: FaultPhase, call: () => T): T {
    const began = performance.now();
    try {
      return call();
    } finally {
      this.#observer(this.extension, phase, performance.now() - began);
    }
  }

  #timeAsync<T>(phase: FaultPhase, call: () => Promise<T>): Promise<T> {
    const began = performance.now();
    return call().finally(() => this.#observer(this.extension, phase, performance.now() - began));
  }
}
