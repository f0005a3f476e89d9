import { ERROR_CODES, type ErrorCode } from "../../../errors/codes.js";
import { MortiseError, type Problem } from "../../../errors/errors.js";
import { MissingPackageError } from "../../../errors/missing-package-error.js";
import { type CrossingType, commonClasses } from "../../../registry/isolated.js";
import { Refusal } from "../../../registry/refusal.js";
import { isHidden, isPlain } from "./members.js";
import { frozenWith } from "./stand-ins.js";

// How the language's own objects cross.

const DATE_MUTATORS = Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith("set"));

const dateType: CrossingType<Date, number> = {
  name: "Date",
  matches: (_, tag) => tag === "Date",
  pack: (date) => date.getTime(),
  unpack: (time) => Object.freeze(frozenWith(new Date(Number(time)), DATE_MUTATORS)),
};

const regExpType: CrossingType<RegExp, [string, string]> = {
  name: "RegExp",
  matches: (_, tag) => tag === "RegExp",
  pack: ({ source, flags }) => [source, flags],
  unpack: ([source, flags]) => new RegExp(String(source), String(flags)),
};

const VIEWS = [
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView],
];

/** Always a copy, and of no more than the view: a small `Buffer` shares its memory with others. */
function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength).slice();
}

function binaryType(
  name: string,
  matches: CrossingType["matches"],
  make: (buffer: ArrayBuffer) => unknown,
): CrossingType {
  return {
    name,
    matches,
    pack: (value: ArrayBufferView | ArrayBuffer) => bytesOf(ArrayBuffer.isView(value) ? value : new Uint8Array(value)),
    unpack(bytes: unknown): unknown {
      if (!ArrayBuffer.isView(bytes)) throw new TypeError("The message has something else where bytes belong.");
      return make(bytesOf(bytes).buffer as ArrayBuffer);
    },
  };
}

const binaryTypes: CrossingType[] = [
  binaryType(
    "Buffer",
    (value, tag) => tag === "Uint8Array" && "readUInt8" in value,
    (buffer) => globalThis.Buffer?.from(buffer) ?? new Uint8Array(buffer),
  ),
  binaryType(
    "ArrayBuffer",
    (_, tag) => tag === "ArrayBuffer",
    (buffer) => buffer,
  ),
  ...VIEWS.map((View) =>
    binaryType(
      View.name,
      (_, tag) => tag === View.name,
      (buffer) => new (View as new (buffer: ArrayBuffer) => unknown)(buffer),
    ),
  ),
];

type PackedError = [kind: string, name: string, message: string, stack: string, details: Record<string, unknown>];

const ERRORS = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError, AggregateError];
const MOST_CAUSES = 5;
const MOST_TEXT = 100_000;

commonClasses.set("Refusal", Refusal).set("MortiseError", MortiseError).set("MissingPackageError", MissingPackageError);

/** It keeps its name, code and stack, and those of its other fields that are plain data. It comes back as itself. */
const errorType: CrossingType<Error, PackedError> = {
  name: "Error",
  matches: isError,
  methods: {},
  pack(error): PackedError {
    // A subclass is entered after its parent.
    const [common] =
      [...commonClasses].findLast(([, { prototype }]) => Object.prototype.isPrototypeOf.call(prototype, error)) ?? [];
    const kind = common ?? ERRORS.find((type) => error instanceof type)?.name ?? "Error";
    const { code, cause, errors } = error as Error & { code?: unknown; errors?: unknown };
    const details = Object.entries({ ...error, code, errors, cause }).filter(
      ([name, value]) => value !== undefined && (isData(value, 5) || (name === "cause" && hasFewCauses(error))),
    );
    return [kind, String(error.name), String(error.message), String(error.stack), Object.fromEntries(details)];
  },
  unpack([kind, name, message, stack, details]): Error {
    const error = new Error(String(message).slice(0, MOST_TEXT));
    const type = commonClasses.get(kind) ?? ERRORS.find((one) => one.name === kind);
    const isSound = type !== MortiseError || isOfMortiseError(details);
    if (type && isSound && type.prototype instanceof Error) Object.setPrototypeOf(error, type.prototype);
    const fields = { ...details, name: String(name), message: error.message, stack: String(stack).slice(0, MOST_TEXT) };
    for (const [key, value] of Object.entries(fields)) {
      if (isHidden(key)) continue;
      const enumerable = !["name", "message", "stack", "cause"].includes(key);
      Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
    }
    return error;
  },
};

function isError(value: unknown, tag?: string): value is Error {
  return tag === "Error" || tag === "DOMException" || value instanceof Error;
}

function hasFewCauses(error: Error): boolean {
  let cause: unknown = error;
  for (let count = 0; count <= MOST_CAUSES && isError(cause); count++) cause = cause.cause;
  return isError(error.cause) && !isError(cause);
}

function isData(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "function" && typeof value !== "symbol";
  return (
    depth > 0 &&
    (Array.isArray(value) || isPlain(value)) &&
    Object.values(value).every((item) => isData(item, depth - 1))
  );
}

/** A problem that is made of it is stored, and must be read again. */
function isOfMortiseError({ reason, related, ...rest }: Record<string, unknown>): boolean {
  const isPlaced = ({ code, file = "", entry = "", line = 0 }: Partial<Problem>): boolean =>
    ERROR_CODES.includes(code as ErrorCode) &&
    typeof file === "string" &&
    typeof entry === "string" &&
    Number.isInteger(line);
  const isProblem = (one: Problem): boolean =>
    isPlaced(Object(one)) && typeof one.message === "string" && ["error", "warning"].includes(one.severity);
  const isText = typeof reason === "string" && reason.length <= MOST_TEXT;
  return isText && isPlaced(rest) && Array.isArray(related) && related.length < 100 && related.every(isProblem);
}

export const DATA_TYPES: readonly CrossingType[] = [
  errorType,
  ...[dateType, regExpType, ...binaryTypes].map((type) => ({ ...type, isTagged: true })),
];
