import { Ajv, type ErrorObject } from "ajv";
import type { input, ZodType } from "zod";
import * as zod from "zod/v4/core";
import { MortiseError, messageOf } from "../errors/errors.js";
import type { Violation } from "../errors/violations.js";
import { zodViolations } from "../errors/violations.js";
import { type JsonSchema, refuseIdleKeywords } from "./json-schema.js";

export type Class<T = object> = abstract new (...parameters: never[]) => T;

export type { JsonSchema };

/** What a point asks of its actions: a zod schema, a class or a JSON Schema. */
export type Contract = ZodType | Class | JsonSchema;

/** The type that a contract guarantees. For zod it is the input type, because checking never replaces a value. */
export type ContractType<S> = S extends ZodType ? input<S> : S extends Class<infer T> ? T : JsonSchemaType<S>;

type JsonSchemaType<S> = S extends { const: infer V }
  ? V
  : S extends { enum: readonly (infer V)[] }
    ? V
    : S extends { type: infer T }
      ? NamedType<T extends readonly (infer U)[] ? U : T, S> | (S extends { nullable: true } ? null : never)
      : S extends { anyOf: readonly (infer U)[] } | { oneOf: readonly (infer U)[] }
        ? JsonSchemaType<U>
        : unknown;

type NamedType<T, S> = T extends keyof Scalars
  ? Scalars[T]
  : T extends "array"
    ? (S extends { items: infer I } ? JsonSchemaType<I> : unknown)[]
    : T extends "object"
      ? S extends { properties: infer P }
        ? ObjectType<P, S extends { required: readonly (infer R)[] } ? (string extends R ? never : R) : never>
        : Record<string, unknown>
      : unknown;

type Scalars = { string: string; number: number; integer: number; boolean: boolean; null: null };

type ObjectType<P, R> = { [K in keyof P as K extends R ? K : never]: JsonSchemaType<P[K]> } & {
  [K in keyof P as K extends R ? never : K]?: JsonSchemaType<P[K]>;
};

/** Undefined when the value meets the contract. */
export type Check = (value: unknown) => readonly Violation[] | undefined;

/** Marks a zod schema that only describes another, and whose `safeParse` is that one's. */
export const STANDS_IN: unique symbol = Symbol("stands in");

/** By shape rather than `instanceof`, so that any copy of zod will do. */
export function isZodSchema(value: unknown): value is ZodType {
  return typeof value === "object" && value !== null && "_zod" in value && "safeParse" in value;
}

export function isContract(value: unknown): value is Contract {
  if (typeof value === "function") return value.prototype !== undefined;
  if (typeof value !== "object" || value === null) return false;
  // A plain object of another context, as under Jest, has another `Object.prototype`.
  return isZodSchema(value) || Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
}

const checks = new WeakMap<Contract, Check>();

export function checkFor(contract: Contract): Check {
  let check = checks.get(contract);
  if (!check) {
    check = compile(contract);
    checks.set(contract, check);
  }
  return check;
}

function compile(contract: Contract): Check {
  if (typeof contract === "function") {
    const violations = [{ path: "", message: `it is not an instance of ${contract.name}` }];
    return (value) => (value instanceof contract ? undefined : violations);
  }
  return isZodSchema(contract) ? compileZodSchema(contract) : compileJsonSchema(contract);
}

/** Compiling takes as long as thousands of checks, so it waits until the contract has proved to be a busy one. */
const CHECKS_BEFORE_COMPILING = 1000;

function compileZodSchema(schema: ZodType): Check {
  let checks = 0;
  let compiled: ZodType | undefined;
  return (value) => {
    if (compiled && zod.validate(compiled, value)) return undefined;
    // The compiler knows the insides of only its own copy's schemas.
    if (++checks === CHECKS_BEFORE_COMPILING && schema._zod.version === zod.version && !(STANDS_IN in schema))
      compiled = zod.compile(schema);
    const result = schema.safeParse(value);
    return result.success ? undefined : zodViolations(result.error.issues);
  };
}

function compileJsonSchema({ $schema: _dialect, ...schema }: JsonSchema): Check {
  try {
    if (schema.$async) throw new Error("$async is not supported");
    // An instance for each schema: ajv frees nothing it has compiled, and refuses an $id it has seen.
    const ajv = new Ajv({
      strictSchema: false,
      strictTypes: false,
      strictTuples: false,
      validateFormats: false,
      logger: false,
    });
    const validate = ajv.compile(schema);
    refuseIdleKeywords(schema);
    return (value) => (validate(value) ? undefined : (validate.errors ?? []).map(ajvViolation));
  } catch (cause) {
    const reason = `The contract is not a JSON Schema (draft-07) that can be checked: ${messageOf(cause)}.`;
    throw new MortiseError("INVALID_CONTRACT", reason, { cause });
  }
}

function ajvViolation({ instancePath, keyword, message, params }: ErrorObject): Violation {
  const path = instancePath.slice(1).replaceAll("/", ".");
  const detail = params.additionalProperty ? ` (${params.additionalProperty})` : "";
  return { path, message: message + detail, missing: keyword === "required" ? params.missingProperty : undefined };
}
