import { MortiseError, messageOf } from "../../errors/errors.js";
import { unfailing } from "../../errors/logger.js";
import type { InvocationContext } from "../factory.js";
import { passToCaller } from "../fault.js";
import { Refusal } from "../refusal.js";
import type { AsyncCursor } from "./async-cursor.js";
import { synchronous } from "./call-in-turn.js";
import { type Invocation, NO_ACTIONS } from "./invocation.js";
import type { Preparation } from "./preparation.js";
import { TimedCall } from "./timed-call.js";

export type AroundFunction = (action: unknown, next: () => unknown, context: InvocationContext) => unknown;

type Outcome = { readonly value: unknown } | { readonly error: unknown };

/** What a fail-closed point or an error handler throws must reach the caller, whatever the middleware above makes of it. */
class Verdict {
  #thrown: { readonly error: unknown } | undefined;

  note(error: unknown): never {
    this.#thrown ??= { error };
    throw error;
  }

  /** Says what a middleware's call comes to. `below` is what its `next()` gave. Undefined if it is to be skipped. */
  judge(context: Invocation, action: unknown, own: Outcome, below: Outcome | undefined): Outcome | undefined {
    if (this.#thrown) return this.#thrown;
    const passedOn = below !== undefined && isSame(own, below);
    try {
      if ("error" in own && !passedOn) throw own.error;
      context.binding.accept("value" in own && own.value, passedOn);
      return own;
    } catch (error) {
      try {
        context.failCall(error, action);
      } catch (thrown) {
        return thrown === error && error instanceof Refusal ? { error } : this.note(thrown);
      }
      return below;
    }
  }
}

/** Runs `innermost` inside every action, the first outermost. */
export function callAround(preparation: Preparation, fn: AroundFunction, innermost: () => unknown): unknown {
  const invocations = preparation.invocations();
  const { observer } = preparation.dispatcher;
  const verdict = new Verdict();
  let [position, offset, actions] = [0, 0, NO_ACTIONS];
  const descend = (): unknown => {
    while (offset === actions.length) {
      const invocation = invocations[position++];
      if (!invocation) return unwrap(ofHost(outcomeOf(innermost)));
      try {
        [offset, actions] = [0, invocation.create(true)];
      } catch (error) {
        verdict.note(error);
      }
    }
    const [context, action] = [invocations[position - 1] as Invocation, actions[offset++]];
    let below: Outcome | undefined;
    let [isOver, began] = [false, observer ? performance.now() : 0];
    const next = (): unknown => {
      if (!below && isOver) throw tooLate();
      isOver = true;
      const left = observer ? performance.now() : 0;
      below ??= outcomeOf(descend);
      if (observer) began += performance.now() - left;
      return unwrap(below);
    };
    const own = outcomeOf(() => synchronous(fn(action, next, context)));
    isOver = true;
    observer?.(context.extension, "call", performance.now() - began);
    const outcome = verdict.judge(context, action, own, below);
    return outcome ? unwrap(outcome) : descend();
  };
  return descend();
}

/** The same, with a deadline for each middleware's own time. */
export async function callAroundAsync(
  cursor: AsyncCursor,
  fn: AroundFunction,
  innermost: () => unknown,
): Promise<unknown> {
  const verdict = new Verdict();
  let descents = 0;
  const descend = async (): Promise<unknown> => {
    descents++;
    try {
      return await step();
    } finally {
      if (--descents === 0) cursor.end();
    }
  };
  const step = async (): Promise<unknown> => {
    let more: boolean;
    try {
      const answer = cursor.advance();
      more = typeof answer === "boolean" ? answer : await answer;
    } catch (error) {
      return verdict.note(error);
    } finally {
      cursor.timer.stop();
    }
    if (!more) return unwrap(ofHost(await outcomeOfPromise((async () => innermost())())));
    const { action, binding, client } = cursor;
    const call = new TimedCall(binding, client);
    // `next` sets the last two.
    let [isOver, inner, below] = [false] as [boolean, Promise<unknown>?, Outcome?];
    const next = (): Promise<unknown> => {
      if (inner) return inner;
      if (isOver) return handled(Promise.reject(tooLate()));
      isOver = true;
      call.pause();
      inner = descend();
      const settle = (outcome: Outcome): void => {
        below = outcome;
        call.resume();
      };
      inner.then(
        (value) => settle({ value }),
        (error: unknown) => settle({ error }),
      );
      return inner;
    };
    let own = await outcomeOfPromise(call.run((context) => fn(action, next, context)));
    isOver = true;
    if (inner && !below) {
      // It has not awaited `next()`. With an answer of its own it may mean not to, as one that sets a time limit does.
      const gaveNothing = "value" in own && own.value === undefined;
      if (gaveNothing || "error" in own) below = await outcomeOfPromise(inner);
      else
        inner.catch((err: unknown) =>
          unfailing(call.context.logger).error(
            { err },
            `"${binding.extension.id}" did not wait for next(), which then failed: ${messageOf(err)}`,
          ),
        );
      if (gaveNothing) own = below as Outcome;
    }
    const outcome = verdict.judge(call.context, action, own, below) ?? (inner && (await outcomeOfPromise(inner)));
    return outcome ? unwrap(outcome) : descend();
  };
  return descend();
}

function outcomeOf(task: () => unknown): Outcome {
  try {
    return { value: task() };
  } catch (error) {
    return { error };
  }
}

function outcomeOfPromise(promise: Promise<unknown>): Promise<Outcome> {
  return promise.then(
    (value) => ({ value }),
    (error: unknown) => ({ error }),
  );
}

function ofHost(outcome: Outcome): Outcome {
  if ("error" in outcome) passToCaller(outcome.error);
  return outcome;
}

function unwrap(outcome: Outcome): unknown {
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

function isSame(a: Outcome, b: Outcome): boolean {
  return "error" in a ? "error" in b && Object.is(a.error, b.error) : "value" in b && Object.is(a.value, b.value);
}

function handled(promise: Promise<unknown>): Promise<unknown> {
  promise.catch(() => {});
  return promise;
}

function tooLate(): MortiseError {
  return new MortiseError(
    "INVALID_ARGUMENT",
    "next() was called after its middleware had ended or timed out, or from inside itself.",
  );
}
