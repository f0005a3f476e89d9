import { isModuleNamespaceObject } from "node:util/types";
import { evaluate } from "./evaluate.js";
import { type Binding, ModuleRecord } from "./module-record.js";
import { Namespace } from "./namespace.js";

export interface ValueSource {
  load(): unknown;
  /** Does what must be awaited before `load` can succeed. Undefined if nothing must. */
  readonly loadAhead?: () => Promise<unknown>;
  /** The exports that Node would give it, beside the default. Undefined if it is no module that Node knows. */
  readonly names?: () => Iterable<string>;
  /** It is Node's or Mortise's own, so that all importers see it alike, and its exports stay as they are. */
  readonly isFixed?: boolean;
}

/**
 * What is imported, and is no ES module of this bundle: CommonJS, JSON, or a module of Node, the host or another bundle.
 * A package sees it as Node shows it. A `lenient` importer sees all its properties as they are now, and the default
 * export of what was compiled from an ES module.
 */
export class ValueModule extends ModuleRecord {
  readonly awaits: boolean;
  readonly #source: ValueSource;
  readonly #bindings = [new Map<string, Binding>(), new Map<string, Binding>()] as const;
  readonly #namespaces: (object | undefined)[] = [];
  #names: Set<string> | undefined;
  #value: unknown;
  /** Node reads each named export once, when the module has run. */
  readonly #snapshot = new Map<string, unknown>();

  constructor(source: ValueSource) {
    super();
    this.#source = source;
    this.awaits = source.loadAhead !== undefined;
    this.status = "linked";
    // Loading it has no effect to be kept in order, and a cycle may read it before its turn.
    if (source.isFixed) evaluate(this);
  }

  execute(): Promise<unknown> | undefined {
    const load = (): undefined => {
      this.#value = this.#source.load();
      for (const name of this.#bindings[0].keys()) this.#read(name);
      return undefined;
    };
    return this.#source.loadAhead ? this.#source.loadAhead().then(load) : load();
  }

  get value(): unknown {
    return this.#value;
  }

  /** The names that are known before it has run. */
  staticNames(lenient: boolean): ReadonlySet<string> | undefined {
    if (!this.#isAsNode(lenient)) return undefined;
    this.#names ??= new Set(this.#source.names?.()).add("default");
    return this.#names;
  }

  /** Those that it has now. */
  currentNames(): string[] {
    return typeof this.#value === "string" ? [] : Object.keys(Object(this.#value));
  }

  has(name: string): boolean {
    return name in Object(this.#value);
  }

  binding(name: string, lenient: boolean): Binding {
    const asNode = this.#isAsNode(lenient);
    const bindings = this.#bindings[asNode ? 0 : 1];
    let binding = bindings.get(name);
    if (!binding) {
      const get =
        name === "default"
          ? () => this.#default(asNode)
          : asNode
            ? () => this.#read(name)
            : () => Object(this.#value)[name];
      const changes = !asNode && name !== "default" && !this.#source.isFixed;
      // What a lenient importer misses in CommonJS may be added later.
      const exists = (): boolean =>
        name === "default" ||
        this.has(name) ||
        (asNode ? this.staticNames(lenient)?.has(name) === true : !isNamespace(this.#value));
      binding = { owner: this, get, changes, exists };
      bindings.set(name, binding);
    }
    return binding;
  }

  namespace(lenient: boolean): object {
    const names = this.staticNames(lenient);
    const index = names ? 0 : 1;
    if (!this.#namespaces[index] && names) {
      const namespace = new Namespace({
        names: () => names,
        binding: (name) => (names.has(name) ? this.binding(name, lenient) : undefined),
      });
      if (this.status === "evaluated") namespace.fill();
      this.#namespaces[index] = namespace.object;
    }
    if (this.status === "linked" && !names)
      throw new ReferenceError("Cannot access a module's namespace before initialization");
    this.#namespaces[index] ??= this.#lenientNamespace();
    return this.#namespaces[index];
  }

  #isAsNode(lenient: boolean): boolean {
    return this.#source.names !== undefined && (!lenient || this.#source.isFixed === true);
  }

  #default(asNode: boolean): unknown {
    const value: Record<string, unknown> = Object(this.#value);
    const wasModule = !asNode && "default" in value && (value.__esModule === true || isNamespace(value));
    return wasModule ? value.default : this.#value;
  }

  #read(name: string): unknown {
    if (name === "module.exports") return this.#value;
    if (this.status !== "linked" && !this.#snapshot.has(name)) {
      try {
        this.#snapshot.set(name, Object(this.#value)[name]);
      } catch {
        // Node too passes over a getter that throws.
      }
    }
    return this.#snapshot.get(name);
  }

  #lenientNamespace(): object {
    const source: Record<string, unknown> = Object(this.#value);
    if (isNamespace(source) && ("default" in source || !isModuleNamespaceObject(source))) return source;
    // Inheriting covers what a module in a cycle adds later.
    const namespace: object = Object.create(source, {
      __esModule: { value: true },
      default: { enumerable: true, get: () => this.#default(false) },
    });
    for (const key of this.currentNames()) {
      if (!Object.hasOwn(namespace, key))
        Object.defineProperty(namespace, key, { enumerable: true, get: () => source[key] });
    }
    return namespace;
  }
}

function isNamespace(value: unknown): boolean {
  return Object(value)[Symbol.toStringTag] === "Module";
}
