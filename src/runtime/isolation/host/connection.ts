import { LONGEST_TIMEOUT } from "../../../async/deadline.js";
import type { ErrorCode } from "../../../errors/codes.js";
import { MortiseError, messageOf } from "../../../errors/errors.js";
import { revealed } from "../../../errors/redact.js";
import type { Bundle } from "../../../registry/bundle.js";
import { confinements } from "../../../registry/confinement.js";
import { asError, noteOwner } from "../../../registry/fault.js";
import type { CrossingType } from "../../../registry/isolated.js";
import { collectGarbage } from "../../../system/collect-garbage.js";
import type { GuestCalls, HostCalls } from "../protocol/calls.js";
import type { Frame } from "../protocol/frame.js";
import { Peer, type Question } from "../protocol/peer.js";
import { ROOT } from "../protocol/wire.js";
import type { Allowance } from "./allowance.js";
import { BusyPoll } from "./busy-poll.js";
import { addHint } from "./hints.js";
import type { Ending, Guest, Level, Link } from "./link.js";

/** How often a guest is asked whether it still answers. */
const PING_INTERVAL = 2000;

const CODES: Record<Ending["cause"], ErrorCode> = {
  exit: "RUNTIME_STOPPED",
  neighbour: "RUNTIME_STOPPED",
  memory: "OUT_OF_MEMORY",
  timeout: "TIMEOUT",
};

type Name = keyof GuestCalls;
type Result<N extends Name> = ReturnType<GuestCalls[N]>;

export interface ConnectionOptions {
  readonly level: Level;
  readonly guest: Guest;
  readonly bundle: Bundle;
  readonly types: readonly CrossingType[];
  readonly allowance: Allowance | undefined;
  calls(stopped: AbortSignal): HostCalls;
  /** It has ended by itself. With `wasHeard`, a call has failed with that. */
  onEnd(ending: Ending, error: MortiseError, wasHeard: boolean): void;
}

/** One start of a bundle's runtime: calls into it, and ends it if it does not answer in time. */
export class Connection {
  ending: Ending | undefined;
  /** Set while it is not known whether the guest is stuck. It never rejects. */
  doubt: Promise<void> | undefined;
  readonly #options: ConnectionOptions;
  readonly #peer: Peer;
  readonly #link: Link;
  readonly #stopped = new AbortController();
  readonly #busyPoll = new BusyPoll();
  readonly #pinger: NodeJS.Timeout;
  #pings = 0;
  #regularPing: { readonly question: Question; readonly since: number } | undefined;
  #isLoading = false;
  #collectAbove: number;
  #onIdle: (() => void) | undefined;

  constructor(options: ConnectionOptions) {
    const { level, guest, bundle, types } = options;
    this.#options = options;
    this.#collectAbove = guest.limits.isolatedMemory / 2;
    this.#link = level.connect(guest, (event) => this.#hear(event));
    this.#peer = new Peer({
      root: options.calls(this.#stopped.signal),
      other: { bundle, confinement: confinements.get(bundle) },
      types,
      guard: options.allowance,
      send: (frame, isUrgent) => this.#link.send(frame, isUrgent),
      waitFor: (question) => this.waitFor(question, this.#takeTimeout()),
      asked: (question) => void (this.#isBusy && this.#busyPoll.stayAwakeFor(question)),
      thrown: (thrown) => {
        addHint(thrown, level.name === "sandbox");
        return this.#owned(typeof thrown === "object" && thrown !== null ? revealed.value(thrown) : asError(thrown));
      },
      waitingChanged: () => this.#waitingChanged(),
    });
    this.#pinger = setInterval(() => this.#pingRegularly(), PING_INTERVAL).unref();
  }

  get isOpen(): boolean {
    return !this.#peer.isClosed;
  }

  /** Whether the guest is blocked in a call to the host. */
  get isServing(): boolean {
    return this.#peer.isServing;
  }

  /** Whether the next call is likely to find it running. */
  get isAtHand(): boolean {
    return this.isOpen && !this.#link.isHeldUp;
  }

  get memory(): number | undefined {
    return this.#link.memory;
  }

  call<N extends Name>(name: N, ...args: Parameters<GuestCalls[N]>): Result<N> {
    return this.#peer.ask("call", ROOT, name, args) as Result<N>;
  }

  /** For a call that may load modules, and so may take `limits.loadTimeout`. */
  load<N extends Name>(name: N, ...args: Parameters<GuestCalls[N]>): Result<N> {
    this.#isLoading = true;
    try {
      return this.call(name, ...args);
    } finally {
      this.#isLoading = false;
    }
  }

  callAsync<N extends Name>(
    name: N,
    ...args: Parameters<GuestCalls[N]>
  ): Promise<Awaited<Result<N>>> & { question: Question } {
    return this.#peer.askAsync("call", ROOT, name, args) as Promise<never> & { question: Question };
  }

  loadAsync<N extends Name>(
    name: N,
    ...args: Parameters<GuestCalls[N]>
  ): Promise<Awaited<Result<N>>> & { question: Question } {
    const answer = this.callAsync(name, ...args);
    const { loadTimeout } = this.#options.guest.limits;
    // The guest's own deadline for a top-level await says more, so it goes first.
    const delay = Math.min(loadTimeout + (name.endsWith("Ahead") ? 500 : 0), LONGEST_TIMEOUT);
    const timer = setTimeout(() => this.#timeOut(loadTimeout, answer.question), delay);
    const clear = (): void => clearTimeout(timer);
    answer.then(clear, clear);
    return answer;
  }

  /** Blocks, and serves the guest's calls meanwhile. Only the guest's own time counts. */
  waitFor(question: Question, timeout: number): void {
    this.#options.allowance?.enter();
    try {
      this.#waitFor(question, timeout);
    } finally {
      this.#options.allowance?.leave();
    }
  }

  #waitFor(question: Question, timeout: number): void {
    const link = this.#link;
    const { allowance, guest } = this.#options;
    let [waited, served, longest] = [0, 0, 0];
    while (!question.isAnswered) {
      const began = link.clock();
      const event = this.#busyPoll.block(() => link.receive(0)) ?? link.receive(Math.max(timeout - waited, 0));
      const elapsed = link.clock() - began;
      waited += elapsed;
      if (allowance?.isOverdue(timeout === guest.limits.loadTimeout ? 0 : elapsed))
        this.#timeOut(guest.limits.callTimeout, question);
      if (event) {
        const heardAt = performance.now();
        this.#hear(event);
        const took = performance.now() - heardAt;
        [served, longest] = [served + took, Math.max(longest, took)];
      }
      if (question.isAnswered) return;
      // A loop that calls the host spends most of its time there.
      const { callTimeout } = guest.limits;
      if (waited >= timeout) this.#timeOut(timeout, question);
      else if (served - longest > Math.max(timeout, callTimeout)) this.#timeOut(callTimeout, question);
    }
  }

  /** For when a call has missed its deadline: the guest may only be waiting, or may be in a loop. */
  probe(): void {
    if (this.doubt || !this.isOpen) return;
    const { syncCallTimeout } = this.#options.guest.limits;
    const since = this.#link.clock();
    const check = (): void => {
      if (this.#hasBeenSilent(answer.question, since, syncCallTimeout)) this.#timeOut(syncCallTimeout);
    };
    const answer = this.#ping();
    const timer = setInterval(check, Math.min(syncCallTimeout / 4, PING_INTERVAL));
    this.doubt = answer.done.then(() => {
      clearInterval(timer);
      this.doubt = undefined;
    });
  }

  /** Ends it once no call is under way, or after `patience` ms. It keeps nothing waiting meanwhile. */
  async close(patience: number, error: () => Error): Promise<void> {
    if (!this.isOpen) return;
    if (!this.#isBusy) return this.#stop(() => this.#owned(error()));
    const stop = (): void => {
      clearTimeout(timer);
      void this.#stop(() => this.#owned(error()));
    };
    const timer = setTimeout(stop, Math.min(patience, LONGEST_TIMEOUT)).unref();
    this.#onIdle = () => void setImmediate(stop).unref();
    this.#link.keepAlive(false);
  }

  get #isBusy(): boolean {
    return this.#peer.waiting > this.#pings;
  }

  #waitingChanged(): void {
    if (!this.#onIdle) this.#link.keepAlive(this.#isBusy);
    else if (!this.#isBusy) this.#onIdle();
  }

  #takeTimeout(): number {
    const { loadTimeout, syncCallTimeout } = this.#options.guest.limits;
    const timeout = this.#isLoading ? loadTimeout : syncCallTimeout;
    this.#isLoading = false;
    return timeout;
  }

  #hear(event: Frame | Ending): void {
    if ("cause" in event) {
      this.#end(event);
      return;
    }
    const { allowance } = this.#options;
    allowance?.enter();
    try {
      const ending = allowance?.hear(event, this.#peer.kept);
      if (ending) this.#end(ending);
      else this.#peer.receive(event);
    } catch (error) {
      this.#end({ cause: "exit", detail: `it sent what could not be read (${messageOf(error).slice(0, 200)})` });
    } finally {
      allowance?.leave();
    }
    const memory = this.#link.memory ?? 0;
    const { isolatedMemory } = this.#options.guest.limits;
    if (memory < isolatedMemory / 2) this.#collectAbove = isolatedMemory / 2;
    if (memory < this.#collectAbove || this.#peer.handles.other < 16) return;
    // Much of that may be kept only by handles that the host has dropped.
    this.#collectAbove = memory + isolatedMemory / 10;
    setImmediate(collectGarbage).unref();
  }

  #ping(): { readonly question: Question; readonly done: Promise<void> } {
    this.#pings++;
    const answer = this.callAsync("ping");
    const done = (): void => {
      this.#pings--;
      this.#waitingChanged();
    };
    return { question: answer.question, done: answer.then(done, done) };
  }

  /** Finds a loop that no call has run into. A call that is under way may be working hard, and has a deadline of its own. */
  #pingRegularly(): void {
    const { callTimeout, loadTimeout } = this.#options.guest.limits;
    const timeout = this.#isBusy ? Math.max(loadTimeout, callTimeout) : callTimeout;
    const ping = this.#regularPing;
    if (!ping || ping.question.isAnswered) this.#regularPing = { since: this.#link.clock(), ...this.#ping() };
    else if (this.#hasBeenSilent(ping.question, ping.since, timeout)) this.#timeOut(timeout);
  }

  /** It may be the host that was busy, so what has come is read first. */
  #hasBeenSilent(question: Question, since: number, timeout: number): boolean {
    if (question.isAnswered || this.#link.clock() - since < timeout) return false;
    for (let count = 0; count < 100 && !question.isAnswered; count++) {
      const event = this.#link.receive(count === 0 ? 0 : 20);
      if (!event) break;
      this.#hear(event);
    }
    return !question.isAnswered;
  }

  #timeOut(timeout: number, culprit?: Question): void {
    this.#end({ cause: "timeout", detail: `it did not answer in ${timeout} ms. Does it loop?` }, culprit);
  }

  #end(ending: Ending, culprit?: Question): void {
    if (!this.isOpen) return;
    const { level, guest, onEnd } = this.#options;
    const reason = `The ${level.name} of "${guest.release.id}" has stopped: ${ending.detail}`.replace(/[^.?]$/, "$&.");
    const errorOf = (code: ErrorCode): MortiseError => this.#owned(new MortiseError(code, reason));
    const wasHeard = this.#isBusy;
    this.ending = ending;
    // Only the call that was too slow has timed out.
    const isOwn = (question?: Question): boolean =>
      question !== undefined && (ending.cause !== "timeout" || question === culprit);
    void this.#stop((question) => errorOf(isOwn(question) ? CODES[ending.cause] : "RUNTIME_STOPPED"));
    onEnd(ending, errorOf(CODES[ending.cause]), wasHeard);
  }

  #stop(error: (question?: Question) => Error): Promise<void> {
    clearInterval(this.#pinger);
    this.#peer.close(error);
    this.#stopped.abort();
    return this.#link.stop();
  }

  /** So that it is the bundle's fault if nothing in the host catches it. */
  #owned<T extends object>(error: T): T {
    noteOwner(error, this.#options.guest.release);
    return error;
  }
}
