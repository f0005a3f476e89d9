import { isolationHooks } from "../../../registry/isolated.js";
import { origins, prototypeHandles } from "../protocol/imports.js";
import { awaitsItsCalls } from "./awaited-calls.js";

type Callable = (...args: unknown[]) => unknown;

const views = new WeakMap<object, object>();

/** Says what `nonBlocking(value)` is, for an object of the host's that leads to a guest. */
export function withView<T extends object>(value: T, view: object): T {
  views.set(value, view);
  return value;
}

function viewOf(value: unknown): unknown {
  const known = views.get(value as object);
  const origin = known ? undefined : origins.get(value as object);
  if (!origin) return known;
  const { handle, member } = origin;
  function call(...args: unknown[]): Promise<unknown> {
    return handle.askAsync(new.target ? "new" : "call", member, args);
  }
  // The target is not the stand-in, since a proxy may not differ from a frozen one.
  return new Proxy(typeof value === "function" ? call : {}, {
    get(_, key): unknown {
      const property: unknown = Reflect.get(value as object, key);
      return typeof property === "function" ? (viewOf(property) ?? property.bind(value)) : property;
    },
  });
}

function adapt<F>(fn: F, position: number): F {
  let isAdaptable: boolean | undefined;
  return ((...args: unknown[]) => {
    if (origins.has(args[position] as object)) {
      isAdaptable ??= awaitsItsCalls(fn as object, position);
      if (isAdaptable) args[position] = viewOf(args[position]);
    }
    return (fn as Callable)(...args);
  }) as F;
}

function isStale(value: unknown): boolean {
  return Object(value) === value && prototypeHandles.get(Object.getPrototypeOf(value))?.peer.isClosed === true;
}

/** From the first isolated bundle on, dispatch has to look. */
export function hookIntoDispatch(): void {
  Object.assign(isolationHooks, { view: viewOf, adapt, isStale });
}
