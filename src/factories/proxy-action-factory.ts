import { convert, typeOfValue } from "./conversion.js";
import { type Blueprint, DeclaredActionFactory } from "./declared-action-factory.js";
import { peek, plainAction } from "./plain-action.js";

/**
 * Makes one read-only action that answers `title`, `getTitle()` and `isEnabled()` from its parameters.
 * For a parameter that is not set, a class contract's own method answers, else `null` (or `false` from `isX()`).
 */
export class ProxyActionFactory<A = never> extends DeclaredActionFactory<A> {
  /** @internal */
  protected createAction(blueprint: Blueprint): object {
    const target = plainAction(blueprint);

    const answer = (method: string, prefix: string, name: string): unknown => {
      const own = typeof target[method] === "function" ? peek(() => (target[method] as () => unknown)()) : undefined;
      const parameter = blueprint.parameters.findLast((candidate) => candidate.name === name);
      if (!parameter) return own ?? target[name] ?? (prefix === "is" ? false : null);
      if (prefix === "is") return convert(parameter, { scalars: ["boolean"] });
      return convert({ ...parameter, value: target[name] ?? parameter.value }, typeOfValue(own));
    };

    return new Proxy(target, {
      get(_target, key): unknown {
        const value: unknown = Reflect.get(target, key);
        const [method, prefix, initial, rest] = (typeof key === "string" && /^(get|is)([A-Z])(.*)$/.exec(key)) || [];
        if (method && (value === undefined || typeof value === "function")) {
          return () => answer(method, prefix as string, `${initial?.toLowerCase()}${rest}`);
        }
        // Bound, because a class's private fields cannot be reached through a proxy.
        return typeof value === "function" && key !== "constructor" ? value.bind(target) : value;
      },
      set: () => false,
      defineProperty: () => false,
      deleteProperty: () => false,
    });
  }
}
