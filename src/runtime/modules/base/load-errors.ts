import type { ErrorCode } from "../../../errors/codes.js";
import { MortiseError, messageOf, type Place } from "../../../errors/errors.js";

// A bundle's code may catch a failure to load, so it gets the error that Node would give. People get more.

interface Explanation extends Place {
  readonly code: ErrorCode;
  readonly reason: string;
  readonly cause?: unknown;
}

const explanations = new WeakMap<object, Explanation>();

export function explained<E extends Error>(error: E, explanation: Explanation): E {
  explanations.set(error, explanation);
  return error;
}

export function nodeError(code: string, message: string, explanation: Explanation, type = Error): Error {
  return explained(Object.assign(new type(`${message}\n${explanation.reason}`), { code }), explanation);
}

/** Says where a failure is, unless that is known. */
export function placed(thrown: unknown, place: Place): unknown {
  const explanation = explanations.get(thrown as object);
  if (explanation && explanation.entry === undefined) explanations.set(thrown as object, { ...explanation, ...place });
  return thrown;
}

/** Undefined unless the loader itself threw it. */
export function explanationOf(thrown: unknown): MortiseError | undefined {
  const explanation = explanations.get(thrown as object);
  return explanation && new MortiseError(explanation.code, explanation.reason, explanation);
}

/** `thrown` is acorn's, the TypeScript compiler's or V8's. */
export function syntaxError(thrown: unknown, place: Place): unknown {
  if (thrown instanceof MortiseError) return thrown;
  // V8 puts `file:line` at the top of the stack.
  const { loc, stack } = thrown as { loc?: { line: number }; stack?: string };
  const line = loc?.line ?? (Number(/^.*:(\d+)\n/.exec(stack ?? "")?.[1]) || undefined);
  const message = messageOf(thrown).replace(/ \(\d+:\d+\)$/, "");
  return explained(new SyntaxError(message), {
    code: "SYNTAX_ERROR",
    reason: `Syntax error: ${message}.`,
    ...place,
    line,
  });
}
