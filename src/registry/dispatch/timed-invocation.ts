import type { Renderer } from "../factory.js";
import type { FaultPhase } from "../fault.js";
import type { Binding } from "./binding.js";
import type { CallTimer } from "./call-timer.js";
import type { CallObserver } from "./dispatcher.js";
import { Invocation } from "./invocation.js";

/** Used only while profiling, so that an ordinary call never reads the clock. */
export class TimedInvocation extends Invocation {
  readonly #observer: CallObserver;

  constructor(binding: Binding, client: unknown, observer: CallObserver) {
    super(binding, client);
    this.#observer = observer;
  }

  override prepare(): boolean {
    return this.#time("prepare", () => super.prepare());
  }

  override prepareAsync(timer: CallTimer): Promise<boolean> {
    return this.#timeAsync("prepare", () => super.prepareAsync(timer));
  }

  override create(forCall?: boolean): readonly unknown[] {
    return this.#time("create", () => super.create(forCall));
  }

  override createAsync(timer: CallTimer, forCall?: boolean): Promise<readonly unknown[]> {
    return this.#timeAsync("create", () => super.createAsync(timer, forCall));
  }

  override render(renderer: Renderer, action: unknown, results: unknown[]): void {
    this.#time("render", () => super.render(renderer, action, results));
  }

  override renderAsync(renderer: Renderer, action: unknown, results: unknown[], timer: CallTimer): Promise<void> {
    return this.#timeAsync("render", () => super.renderAsync(renderer, action, results, timer));
  }

  #time<T>(phase: FaultPhase, call: () => T): T {
    const began = performance.now();
    try {
      return call();
    } finally {
      this.#observer(this.extension, phase, performance.now() - began);
    }
  }

  async #timeAsync<T>(phase: FaultPhase, call: () => T | Promise<T>): Promise<T> {
    const began = performance.now();
    try {
      return await call();
    } finally {
      this.#observer(this.extension, phase, performance.now() - began);
    }
  }
}
