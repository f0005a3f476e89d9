import { BE_SYNCHRONOUS, refusePromise } from "../async/deadline.js";
import { MortiseError, messageOf } from "../errors/errors.js";
import { convert, TEXT, typeOfValue, type ValueType } from "./conversion.js";
import { invalidParameter, type Parameter } from "./parameter.js";
import { declaredName, type Fields } from "./schema-fields.js";

type Target = Record<string, unknown>;

export interface Declarations {
  /** A schema's types, which go before a property's initial value. */
  readonly fields?: Fields;
  /** A bean's rule: a setter takes the type that its `getX()` or `isX()` returns. */
  readonly typedByGetter?: boolean;
}

/** Sets parameters on one object: by `setTitle(value)`, else by a declared property `title`. */
export class ParameterSetter {
  readonly #target: Target;
  readonly #declarations: Declarations;
  /** By property. Its type is taken once, from its initial value. */
  readonly #types = new Map<string, ValueType>();

  constructor(target: object, declarations: Declarations = {}) {
    this.#target = target as Target;
    this.#declarations = declarations;
  }

  /** Whether a setter or a property took it. */
  set(parameter: Parameter): boolean {
    const name = declaredName(
      parameter.name,
      (candidate) => this.#hasSetter(candidate) || this.#hasProperty(candidate),
    );
    if (name === undefined) return false;
    guard(parameter, () => (this.#hasSetter(name) ? this.#call(name, parameter) : this.#assign(name, parameter)));
    return true;
  }

  /** Whether a `setParameter(name, value)` took it, which it declines to by returning false. */
  offer(parameter: Parameter): boolean {
    const { setParameter } = this.#target;
    if (typeof setParameter !== "function") return false;
    return guard(parameter, () => setParameter.call(this.#target, parameter.name, parameter.value)) !== false;
  }

  /** The parameters that `set` would take. */
  get names(): string[] {
    return [...chain(this.#target)]
      .flatMap((level) => Object.getOwnPropertyNames(level))
      .map((key) => key.replace(/^set([A-Z])/, (_, letter: string) => letter.toLowerCase()))
      .filter((name) => this.#hasSetter(name) || this.#hasProperty(name));
  }

  /** What `set` would convert a parameter's text to. */
  typeOf(name: string): ValueType {
    return this.#hasSetter(name) ? TEXT : typeOfValue(this.#target[name]);
  }

  #hasSetter(name: string): boolean {
    return name !== "parameter" && typeof this.#target[accessorName("set", name)] === "function";
  }

  #hasProperty(name: string): boolean {
    const descriptor = findProperty(this.#target, name);
    return descriptor?.set !== undefined || (descriptor?.writable === true && typeof descriptor.value !== "function");
  }

  #call(name: string, parameter: Parameter): unknown {
    const type = this.#declarations.typedByGetter ? this.#getterType(name) : TEXT;
    return (this.#target[accessorName("set", name)] as (value: unknown) => unknown).call(
      this.#target,
      convert(parameter, type),
    );
  }

  #getterType(name: string): ValueType {
    if (typeof this.#target[accessorName("is", name)] === "function") return { scalars: ["boolean"] };
    const getter = this.#target[accessorName("get", name)];
    if (typeof getter !== "function") return TEXT;
    try {
      return typeOfValue(getter.call(this.#target));
    } catch {
      // A getter that needs its setter to have been called declares no type.
      return TEXT;
    }
  }

  #assign(name: string, parameter: Parameter): void {
    const repeated = this.#types.get(name);
    const declared = this.#declarations.fields?.get(name)?.type;
    const type = repeated ?? declared ?? typeOfValue(this.#target[name]);
    this.#types.set(name, type);
    const value = convert(parameter, type);
    this.#target[name] = type.list ? (repeated ? (this.#target[name] as unknown[]) : []).concat(value) : value;
  }
}

function accessorName(prefix: "get" | "is" | "set", name: string): string {
  return prefix + name.charAt(0).toUpperCase() + name.slice(1);
}

/** Its own or inherited, but never one of `Object.prototype`. */
export function findProperty(target: object, name: string): PropertyDescriptor | undefined {
  for (const level of chain(target)) {
    const descriptor = Object.getOwnPropertyDescriptor(level, name);
    if (descriptor) return descriptor;
  }
  return undefined;
}

function* chain(target: object): Generator<object> {
  for (let level = target; level && level !== Object.prototype; level = Object.getPrototypeOf(level)) yield level;
}

function guard(parameter: Parameter, set: () => unknown): unknown {
  try {
    return refusePromise(set(), `The setter of <${parameter.name}>`, BE_SYNCHRONOUS);
  } catch (error) {
    throw error instanceof MortiseError
      ? error
      : invalidParameter(parameter, `was refused: ${messageOf(error)}`, error);
  }
}
