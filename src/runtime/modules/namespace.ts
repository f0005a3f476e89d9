/** The `exports` of ES modules that have been rewritten. They are namespaces as they are. */
const namespaces = new WeakSet<object>();

/** Whether a module's exports are all known once it has run, as those of CommonJS are not. */
export function isNamespace(module: unknown): module is object {
  return namespaces.has(module as object) || Object(module)[Symbol.toStringTag] === "Module";
}

export function markNamespace(exports: object): void {
  namespaces.add(exports);
}

/**
 * What `import` sees of a CommonJS module, a JSON file or a host's module. The default export is the module
 * itself, as in Node, unless it is an ES module or was compiled from one that has a default.
 */
export function asNamespace(module: unknown): object {
  const source: Record<string | symbol, unknown> = Object(module);
  if (namespaces.has(source)) return source;
  const hasDefault = "default" in source && (source.__esModule === true || source[Symbol.toStringTag] === "Module");
  // Inheriting covers what a module in a cycle adds later. Own getters are for `export *`.
  const namespace: object = Object.create(source, {
    __esModule: { value: true },
    default: { enumerable: true, get: () => (hasDefault ? source.default : module) },
  });
  for (const key of typeof module === "string" ? [] : Object.keys(source)) {
    if (!Object.hasOwn(namespace, key))
      Object.defineProperty(namespace, key, { enumerable: true, get: () => source[key] });
  }
  return namespace;
}
