import type { ErrorCode } from "./codes.js";
import { revealed } from "./redact.js";

/** Where something is wrong. */
export interface Place {
  /** The bundle's file or folder, or a file of the state directory. */
  readonly file?: string;
  /** The path inside the bundle. */
  readonly entry?: string;
  readonly line?: number;
}

/** Something wrong, as plain data. The message is complete: it gives the place, the cause and the fix. */
export interface Problem extends Place {
  readonly code: ErrorCode;
  readonly message: string;
  /** An error kept something from running. A warning did not. */
  readonly severity: "error" | "warning";
}

export interface MortiseErrorOptions extends Place {
  readonly cause?: unknown;
  /** What else was found wrong in the same pass. */
  readonly related?: readonly Problem[];
}

/** The one kind of error that Mortise throws. Branch on `code`; the wording may improve. */
export class MortiseError extends Error {
  override readonly name = "MortiseError";
  readonly code: ErrorCode;
  /** The message without its place. */
  readonly reason: string;
  readonly file: string | undefined;
  readonly entry: string | undefined;
  readonly line: number | undefined;
  readonly related: readonly Problem[];

  constructor(code: ErrorCode, reason: string, options: MortiseErrorOptions = {}) {
    super(
      withPlace(options, reason),
      options.cause === undefined ? undefined : { cause: revealed.value(options.cause) },
    );
    this.code = code;
    this.reason = revealed.value(reason);
    this.file = options.file;
    this.entry = options.entry;
    this.line = options.line;
    this.related = options.related ?? [];
  }
}

function withPlace({ file, entry, line }: Place, given: string): string {
  const reason = revealed.value(given);
  const path = [file, entry].filter(Boolean).join("/");
  if (!path) return line === undefined ? reason : `line ${line}: ${reason}`;
  return line === undefined ? `${path}: ${reason}` : `${path}:${line}: ${reason}`;
}

export function problem(code: ErrorCode, reason: string, place: Place = {}): Problem {
  const { file, entry, line } = place;
  return {
    code,
    message: withPlace(place, reason),
    severity: "error",
    ...(file !== undefined && { file }),
    ...(entry !== undefined && { entry }),
    ...(line !== undefined && { line }),
  };
}

export function warning(code: ErrorCode, reason: string, place: Place = {}): Problem {
  return { ...problem(code, reason, place), severity: "warning" };
}

/** Problems outlive errors on purpose: an error's stack would keep a bundle's code in memory. */
export function problemsOf(error: MortiseError): Problem[] {
  return [problem(error.code, error.reason, error), ...error.related];
}

/** The reverse of `problemsOf`: throws the first problem, if there is one, with the others as `related`. */
export function refuse([first, ...related]: readonly (Problem | undefined)[]): void {
  if (!first) return;
  const reason = first.message.slice(withPlace(first, "").length);
  throw new MortiseError(first.code, reason, { ...first, related: related.filter((other) => other !== undefined) });
}

/** Never throws, whatever was thrown. */
export function messageOf(thrown: unknown): string {
  try {
    return revealed.text(String(thrown instanceof Error ? thrown.message : thrown));
  } catch {
    return "a value that cannot be printed";
  }
}

/** Gives a `MortiseError` the place if it has none, and wraps anything else under `code`. */
export function locate(thrown: unknown, place: Place, code: ErrorCode, lead = ""): MortiseError {
  if (!(thrown instanceof MortiseError)) {
    return new MortiseError(code, lead + messageOf(thrown), { ...place, cause: thrown });
  }
  if (thrown.file !== undefined) return thrown;
  return new MortiseError(thrown.code, thrown.reason, {
    file: place.file,
    entry: thrown.entry ?? place.entry,
    line: thrown.line ?? place.line,
    cause: thrown.cause,
    related: thrown.related,
  });
}

export function distinct(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((problem) => [problem.message, problem])).values()];
}
