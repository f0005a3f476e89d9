import { opened } from "./host-access.js";

const METHODS = [
  [Number, "toLocaleString"],
  [Date, "toLocaleString toLocaleDateString toLocaleTimeString"],
  [String, "localeCompare"],
] as const;

// QuickJS knows no locales, and gives other results than Node without a word. Each method says so at its first call.
for (const [type, names] of METHODS)
  for (const name of names.split(" ")) {
    let hasWarned = false;
    const apply = (original: () => unknown, self: unknown, args: unknown[]): unknown => {
      if (!hasWarned) {
        hasWarned = true;
        const { host, bundleId } = opened;
        const reason = `"${bundleId}" calls a ${type.name}'s ${name}(), which in a sandbox ignores locales, currencies and time zones, so the result may differ from Node's. Have the host do that, or run the bundle at the level "process".`;
        host.registry.logger.warn({ bundleId }, reason);
      }
      return Reflect.apply(original, self, args);
    };
    Reflect.set(type.prototype, name, new Proxy(Reflect.get(type.prototype, name), { apply }));
  }
