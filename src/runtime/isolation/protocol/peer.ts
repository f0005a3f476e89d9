import { isPromise } from "../../../async/deadline.js";
import { MortiseError, messageOf } from "../../../errors/errors.js";
import { type CrossingType, type OtherSide, writableObjects } from "../../../registry/isolated.js";
import type { Codec, Guard } from "./codec.js";
import { Decoder } from "./decoder.js";
import { Encoder } from "./encoder.js";
import { Events } from "./events.js";
import { Exports } from "./exports.js";
import { type Frame, MOST_FRAME_BYTES } from "./frame.js";
import { type Caller, Imports } from "./imports.js";
import { TypeIndex } from "./type-index.js";
import { cannotCross, listOf, type Message, type Operation, type Wire } from "./wire.js";

/** Calls that call back, and so on. Each takes much of both sides' stacks. */
const MOST_NESTING = 100;

/** In one message. QuickJS would take a second over all that one collection finds. */
const MOST_RELEASES = 250;

/** A question that the other side has yet to answer. */
export interface Question {
  isAnswered: boolean;
}

interface Pending extends Question {
  settle(hasFailed: boolean, value: unknown): void;
}

export interface PeerOptions {
  /** Its methods are what the other side can call at first. */
  readonly root: object;
  readonly other: OtherSide;
  readonly types: readonly CrossingType[];
  readonly guard?: Guard;
  /** An urgent frame is for a side that is blocked in a call to this one. */
  send(frame: Frame, isUrgent: boolean): void;
  /** Blocks, and hands what comes to `receive`, until that is answered. */
  waitFor(question: Question): void;
  /** Sees each question that this side does not block for. */
  asked?(question: Question): void;
  /** Sees what the other side has thrown, and gives what to throw here. */
  thrown?(error: unknown): unknown;
  /** `waiting` may have changed. */
  waitingChanged?(): void;
}

/** One side of the boundary: it asks, answers, and keeps count of the handles. Host and guest have the same. */
export class Peer implements Caller {
  epoch = 0;
  readonly other: OtherSide;
  readonly #options: PeerOptions;
  readonly #codec: Codec;
  readonly #pending = new Map<number, Pending>();
  readonly #released: [id: number, count: number][] = [];
  #lastId = 0;
  /** The number of calls that the other side is blocked in. */
  #serving = 0;
  #closed: { error(): Error } | undefined;

  constructor(options: PeerOptions) {
    this.#options = options;
    this.other = options.other;
    // Node's `unpipe` sends a record out with its event, and changes it when it comes back.
    const isWritable = (value: object): boolean => writableObjects.has(value) || Object.hasOwn(value, "hasUnpiped");
    this.#codec = {
      peer: this,
      other: options.other,
      guard: options.guard,
      isWritable,
      types: new TypeIndex(options.types),
      exports: new Exports(options.root, isWritable),
      imports: new Imports(this, (id, count) => this.#releaseLater(id, count)),
      events: new Events({
        tell: (kind, id, value) => this.#answer(kind, "reject", id, value, false),
        post: (message) => this.#post(message),
        awaitedChanged: () => options.waitingChanged?.(),
      }),
    };
  }

  get isClosed(): boolean {
    return this.#closed !== undefined;
  }

  /** The number of answers and promises that this side waits for. */
  get waiting(): number {
    return this.#pending.size + this.#codec.events.awaited;
  }

  /** Whether the other side is blocked in a call to this one. */
  get isServing(): boolean {
    return this.#serving > 0;
  }

  /** How many objects each side keeps for the other. */
  get handles(): { readonly own: number; readonly other: number } {
    return { own: this.#codec.exports.size, other: this.#codec.imports.size };
  }

  /** The number of handles, promises and signals that this side keeps because of the other. */
  get kept(): number {
    return this.#codec.exports.size + this.#codec.imports.size + this.#codec.events.size;
  }

  ask(operation: Operation, target: number, member: string | null, args: readonly unknown[]): unknown {
    let [hasFailed, outcome]: [boolean, unknown] = [false, undefined];
    const question: Pending = {
      isAnswered: false,
      settle(failed, value): void {
        [hasFailed, outcome] = [failed, value];
      },
    };
    this.#send(question, false, operation, target, member, args);
    this.#options.waitFor(question);
    if (hasFailed) throw outcome;
    return outcome;
  }

  /** The result's `question` can also be waited for. */
  askAsync(
    operation: Operation,
    target: number,
    member: string | null,
    args: readonly unknown[],
  ): Promise<unknown> & { readonly question: Question } {
    const question: Pending = { isAnswered: false, settle: () => {} };
    const promise = new Promise((resolve, reject) => {
      question.settle = (hasFailed, value) => (hasFailed ? reject(value) : resolve(value));
      // Only the host gains by not blocking, and a guest that blocks cannot flood it.
      if (!this.#options.other.bundle) return resolve(this.ask(operation, target, member, args));
      this.#send(question, true, operation, target, member, args);
      this.#options.asked?.(question);
      this.#options.waitingChanged?.();
    });
    return Object.assign(promise, { question });
  }

  /** Throws if the frame is not a message. */
  receive(frame: Frame): void {
    if (this.#closed) return;
    const [text, ...bytes] = frame;
    const message: Message = JSON.parse(text);
    const decode = (wire: Wire): unknown => new Decoder(this.#codec, bytes).decodeMessage(wire);
    switch (message[0]) {
      case "ask":
        this.epoch++;
        this.#serve(message, decode, frame);
        return;
      case "release":
        for (const [id, count] of message[1]) this.#codec.exports.release(id, count);
        return;
      case "forget":
        this.#codec.events.forget(message[1]);
        return;
    }
    const [kind, id, wire] = message;
    let [hasFailed, value]: [boolean, unknown] = [kind === "throw" || kind === "reject", undefined];
    try {
      value = decode(wire);
    } catch (error) {
      [hasFailed, value] = [true, error];
    }
    if (hasFailed && this.#options.thrown) value = this.#options.thrown(value);
    if (kind === "return" || kind === "throw") this.#settle(id, hasFailed, value);
    else this.#codec.events.settle(hasFailed ? "reject" : "resolve", id, value);
  }

  /** Fails all that waits, and later calls, with what `error` gives. */
  close(error: (question?: Question) => Error): void {
    if (this.#closed) return;
    this.#closed = { error };
    for (const [id, question] of [...this.#pending]) this.#settle(id, true, error(question));
    this.#codec.events.close(error());
    this.#codec.exports.clear();
  }

  #send(
    question: Pending,
    awaited: boolean,
    operation: Operation,
    target: number,
    member: string | null,
    args: readonly unknown[],
  ): void {
    if (this.#closed) throw this.#closed.error();
    if (operation !== "get") this.epoch++;
    const id = ++this.#lastId;
    const frame = this.#frame((wire) => ["ask", id, awaited, operation, target, member, wire], args);
    this.#pending.set(id, question);
    this.#options.send(frame, this.#serving > 0);
  }

  #settle(id: number, hasFailed: boolean, value: unknown): void {
    const question = this.#pending.get(id);
    if (!question) return;
    this.#pending.delete(id);
    question.isAnswered = true;
    question.settle(hasFailed, value);
    this.#options.waitingChanged?.();
  }

  #serve(
    [, id, awaited, operation, target, member, args]: Message & { 0: "ask" },
    decode: (wire: Wire) => unknown,
    frame: Frame,
  ): void {
    const isHost = this.#options.other.bundle !== undefined;
    const answer = (kind: "return" | "throw", value: unknown): void => this.#answer(kind, "throw", id, value, isHost);
    let result: unknown;
    this.#serving++;
    try {
      if (this.#serving > MOST_NESTING)
        throw new RangeError(`Calls across a bundle's isolation are nested more than ${MOST_NESTING} deep.`);
      const { exports, guard } = this.#codec;
      const perform = (): unknown => exports.perform(operation, target, member, [...listOf(decode(args))]);
      result = guard ? guard.serve(frame, perform) : perform();
      // What the host makes of a bundle's class is its to set up, as a bean is.
      if (operation === "new" && !isHost && !awaited && !(result instanceof Error))
        writableObjects.add(result as object);
      if (awaited && !isHost && isPromise(result)) {
        Promise.resolve(result).then(
          (value) => answer("return", value),
          (error: unknown) => answer("throw", error),
        );
        return;
      }
    } catch (error) {
      answer("throw", error);
      return;
    } finally {
      this.#serving--;
    }
    answer("return", result);
  }

  /** What cannot cross becomes a failure that says why. */
  #answer(
    kind: "return" | "throw" | "resolve" | "reject",
    failure: "throw" | "reject",
    id: number,
    value: unknown,
    isUrgent: boolean,
  ): void {
    if (this.#closed) return;
    let frame: Frame;
    try {
      frame = this.#frame((wire) => [kind, id, wire] as Message, value);
    } catch (error) {
      const plain = new MortiseError(error instanceof MortiseError ? error.code : "CANNOT_CROSS", messageOf(error));
      frame = this.#frame((wire) => [failure, id, wire], plain);
    }
    this.#options.send(frame, isUrgent);
  }

  #frame(message: (wire: Wire) => Message, value: unknown): Frame {
    const encoder = new Encoder(this.#codec);
    try {
      const text = JSON.stringify(message(encoder.encode(value)));
      if (encoder.bytes.reduce((sum, { length }) => sum + length, text.length) > MOST_FRAME_BYTES)
        throw cannotCross(`More than ${MOST_FRAME_BYTES / 2 ** 20} MiB at once`, "Pass it in parts, or as a stream.");
      return [text, ...encoder.bytes];
    } catch (error) {
      encoder.undo();
      throw error;
    }
  }

  #post(message: Message): void {
    if (!this.#closed) this.#options.send([JSON.stringify(message)], false);
  }

  #releaseLater(id: number, count: number): void {
    if (this.#released.push([id, count]) > 1) return;
    void Promise.resolve().then(() => {
      const all = this.#released.splice(0);
      for (let at = 0; at < all.length; at += MOST_RELEASES) this.#post(["release", all.slice(at, at + MOST_RELEASES)]);
    });
  }
}
