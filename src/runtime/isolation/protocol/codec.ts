import type { OtherSide } from "../../../registry/isolated.js";
import type { Events } from "./events.js";
import type { Exports } from "./exports.js";
import type { Frame } from "./frame.js";
import type { Caller, Imports } from "./imports.js";
import type { TypeIndex } from "./type-index.js";

/** What turning values into messages, and back, needs of a peer. */
export interface Codec {
  readonly peer: Caller;
  readonly other: OtherSide;
  readonly exports: Exports;
  readonly imports: Imports;
  readonly events: Events;
  readonly guard: Guard | undefined;
  readonly types: TypeIndex;
  isWritable(value: object): boolean;
}

/** What a side has that does not trust the other. Each method throws if that asks too much. */
export interface Guard {
  /** `perform` does what `frame` asks. */
  serve(frame: Frame, perform: () => unknown): unknown;
  admitSymbol(key: string): void;
}

/** Deeper data could overflow the stack of the side that reads it. */
export const MOST_DEPTH = 200;

/** Sends an object as a module is sent: each of its values is read only when it is needed. */
export class AsModule {
  readonly exports: unknown;

  constructor(exports: unknown) {
    this.exports = exports;
  }
}
