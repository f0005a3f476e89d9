import type { Changes } from "../index.js";
import type { Principal } from "./access.js";
import type { OperationName } from "./endpoints.js";
import type { InputOf, ResultOf } from "./operations.js";

/** One request that has been let in. */
export interface Call {
  readonly request: Request;
  readonly requestId: string;
  readonly principal: Principal;
  /** Of the answer. */
  readonly headers: Headers;
}

type Received<N extends OperationName> = N extends "uploadBundle"
  ? { readonly name: string; readonly downgrade?: boolean; readonly bytes: AsyncIterable<Uint8Array> }
  : InputOf<N>;

export type Implementation = {
  readonly [N in OperationName]: (input: Received<N>, call: Call) => ResultOf<N> | Promise<ResultOf<N>>;
};

export type Receipt = { readonly requestId: string; readonly changes: Changes };

/** Puts a change in the audit log. */
export type Recorder = (
  call: Call,
  action: string,
  target: string,
  changes?: Changes,
  detail?: string,
) => Promise<Receipt>;
