import { isOwnFile } from "../base/own-file.js";
import { type CompiledModule, forNew, type ImportedName, type ModuleSyntax } from "../compile/compiled-module.js";
import type { Generated } from "../compile/generate.js";
import { generateModule } from "../compile/generate.js";
import { isObserved } from "../compile/observed.js";
import { evaluate } from "./evaluate.js";
import { type Binding, ModuleRecord } from "./module-record.js";
import { Namespace } from "./namespace.js";
import { ValueModule } from "./value-module.js";

/** What a module's code is given, and how it is made a function. */
export interface ModuleContext {
  instantiate(compiled: CompiledModule, generated: Generated, shape: string): unknown;
  import(specifier: unknown, options?: unknown): Promise<object>;
  meta(): object;
  /** `require`, `module` and the rest, by name. */
  commonJs(): Readonly<Record<string, unknown>>;
}

type Body = Generator<undefined, void> | AsyncGenerator<undefined, void>;

/** For one of its locals, once that is initialized: gives a quicker getter. */
type Copy = (() => () => unknown) | undefined;

const AMBIGUOUS = Symbol("ambiguous");

/** An ES module of this bundle. */
export class SourceModule extends ModuleRecord {
  readonly path: string;
  readonly syntax: ModuleSyntax;
  readonly awaits: boolean;
  /** It is one of the bundle's own files. */
  readonly lenient: boolean;
  /** Its `module.exports`, if it is such a file and uses that. */
  readonly hybrid: ValueModule | undefined;
  /** Settles once an awaiting module's body can be started at once. */
  ready: Promise<unknown> | undefined;
  /** Throws if an import that could not be checked when it was linked is missing. */
  checkImports: (() => void) | undefined;
  readonly #context: ModuleContext;
  readonly #locals: Binding[];
  readonly #exports = new Map<string, Binding | ImportedName>();
  readonly #namespaceBinding: Binding = {
    owner: this,
    changes: false,
    isNamespace: true,
    get: () => this.namespace(true),
  };
  #compiled: CompiledModule | undefined;
  #body: Body | undefined;
  #copies: readonly Copy[] | undefined;
  #namespace: Namespace | undefined;
  #offered: ReadonlySet<string> | undefined;
  #hasRun = false;

  constructor(path: string, compiled: CompiledModule, syntax: ModuleSyntax, context: ModuleContext) {
    super();
    this.path = path;
    this.syntax = syntax;
    this.awaits = Boolean(syntax.awaitLine);
    this.lenient = isOwnFile(path);
    this.#compiled = compiled;
    this.#context = context;
    this.#locals = syntax.locals.map(({ changes }) => ({ owner: this, changes, get: uninitialized }));
    for (const [index, { names }] of syntax.locals.entries())
      for (const name of names) this.#exports.set(name, this.#locals[index] as Binding);
    for (const reexport of syntax.reexports) this.#exports.set(reexport.as, reexport);
    const isHybrid = this.lenient && syntax.commonJsNames.some((name) => name === "module" || name === "exports");
    if (isHybrid) this.hybrid = new ValueModule({ load: () => (context.commonJs().module as NodeJS.Module).exports });
  }

  /** It has imports, and exports only as CommonJS does. */
  get isCommonJs(): boolean {
    return this.hybrid !== undefined && this.#exports.size + this.syntax.stars.length === 0;
  }

  /** Makes the module's scope, and hoists its functions. Gives what binds its live imports, once all have their scopes. */
  instantiate(imports: readonly Binding[], live: readonly boolean[], early: boolean): () => void {
    const { syntax } = this;
    const compiled = this.#compiled as CompiledModule;
    const commonJsNames = this.lenient ? syntax.commonJsNames : [];
    const assignsLive = syntax.imports.some(({ isAssigned }, index) => isAssigned && live[index]);
    const named = assignsLive || (live.includes(true) && (syntax.usesEval || isObserved()));
    const generated = generateModule(compiled, syntax, { live, early, commonJsNames, named });
    const make = this.#context.instantiate(compiled, generated, `${live.map(Number).join("")} ${early} ${named}`) as (
      this: object,
    ) => (...given: unknown[]) => Body;
    const scope: object = Object.create(null);
    for (const [index, { local, isRest }] of named ? syntax.imports.entries() : [])
      if (live[index] && !isRest)
        Object.defineProperty(scope, local, {
          enumerable: true,
          get: () => imports[index]?.get(),
          set: refuseAssignment,
        });
    let bind = (): void => {};
    const link = {
      value: (index: number) => imports[index]?.get(),
      getter: (index: number) => imports[index]?.get,
      noArguments,
      offer: (getters: (() => unknown)[], bindImports: () => void, copies?: readonly Copy[]) => {
        for (const [index, local] of this.#locals.entries()) local.get = getters[index] ?? (() => readDefault());
        bind = bindImports;
        this.#copies = copies;
      },
    };
    let readDefault = uninitialized;
    const setDefault = (holder: { default: unknown } | null, given?: unknown): void => {
      const value = holder ? holder.default : given;
      readDefault = () => value;
    };
    const commonJs = commonJsNames.length > 0 ? this.#context.commonJs() : {};
    const meta = syntax.usesMeta ? this.#context.meta() : undefined;
    const given = [forNew(this.#context.import), meta && forNew(() => meta), setDefault];
    const body = make.call(scope);
    this.#body = body(link, ...given, ...commonJsNames.map((name) => commonJs[name]));
    const started = this.#body.next();
    if (this.awaits) this.ready = started as Promise<unknown>;
    if (syntax.namelessDefault) Object.defineProperty(this.#locals.at(-1)?.get(), "name", { value: "default" });
    return bind;
  }

  /** The graph is whole, so it will not be instantiated again. */
  markLinked(): void {
    this.status = "linked";
    this.#compiled = undefined;
  }

  execute(): Promise<unknown> | undefined {
    const body = this.#body as Body;
    this.#body = undefined;
    const finish = (): undefined => {
      this.#hasRun = true;
      for (const [index, copy] of this.#copies?.entries() ?? [])
        if (copy) (this.#locals[index] as Binding).get = copy();
      if (this.hybrid) evaluate(this.hybrid);
      this.#namespace?.fill();
      return undefined;
    };
    try {
      this.checkImports?.();
    } catch (error) {
      if (this.awaits) return Promise.reject(error);
      throw error;
    }
    const result = body.next();
    if (!this.awaits) return finish();
    // Not chained, because the order of modules depends on how many ticks this takes.
    (result as Promise<unknown>).then(finish, () => {});
    return result as Promise<unknown>;
  }

  namespace(lenient: boolean): object {
    if (this.hybrid && this.isCommonJs) return this.hybrid.namespace(lenient);
    if (!this.#namespace) {
      this.#namespace = new Namespace({
        names: () => [
          ...this.#offeredNames(),
          ...this.#valueSources().flatMap(([source, asLenient]) =>
            source.staticNames(asLenient) ? [] : source.currentNames(),
          ),
        ],
        binding: (name) => {
          const found = this.#resolve(name, []) ?? this.#lateBinding(name);
          return found === AMBIGUOUS || (found?.exists?.() === false && this.#hasRun) ? undefined : found;
        },
      });
      if (this.#hasRun) this.#namespace.fill();
    }
    return this.#namespace.object;
  }

  /** Undefined if it has no such export, and null if `export *` gives it two. */
  resolveExport(name: string): Binding | undefined | null {
    const found = this.#resolve(name, []) ?? this.#lateBinding(name);
    return found === AMBIGUOUS ? null : found;
  }

  /** What one of its own `import` or `export … from` statements names. */
  resolveImport(imported: ImportedName): Binding | undefined | null {
    const found = this.#follow(imported, []);
    return found === AMBIGUOUS ? null : found;
  }

  /** Every name that it may export. */
  exportNames(): string[] {
    return [...this.#offeredNames()];
  }

  #follow({ request, name }: ImportedName, path: Step[]): Binding | undefined | typeof AMBIGUOUS {
    const target = this.dependencies[request] as SourceModule | ValueModule;
    if (name === null)
      return target instanceof SourceModule
        ? target.#namespaceBinding
        : { owner: target, changes: false, isNamespace: true, get: () => target.namespace(this.lenient) };
    if (target instanceof ValueModule) return target.binding(name, this.lenient);
    return target.#resolve(name, path) ?? target.#lateBinding(name);
  }

  /** The language's ResolveExport. */
  #resolve(name: string, path: Step[]): Binding | undefined | typeof AMBIGUOUS {
    const own = this.#exports.get(name);
    if (own && "get" in own) return own;
    if (path.some((step) => step.record === this && step.name === name)) return undefined;
    path.push({ record: this, name });
    if (own) return this.#follow(own, path);
    let found: Binding | undefined;
    for (const request of name === "default" ? [] : this.syntax.stars) {
      const target = this.dependencies[request] as SourceModule | ValueModule;
      const isValue = target instanceof ValueModule;
      if (!(isValue ? target.staticNames(this.lenient) : target.#offeredNames())?.has(name)) continue;
      const binding = isValue ? target.binding(name, this.lenient) : target.#resolve(name, path);
      if (binding === AMBIGUOUS || (binding && found && binding !== found)) return AMBIGUOUS;
      found ??= binding;
    }
    return found;
  }

  /** A name that only running a CommonJS module, or another bundle's, can show it to have. */
  #lateBinding(name: string): Binding | undefined {
    if (this.hybrid && this.isCommonJs) return { ...this.hybrid.binding(name, true), owner: this };
    const sources = name === "default" ? [] : this.#valueSources();
    if (sources.length === 0) return undefined;
    const find = (): ValueModule | undefined => sources.find(([source]) => source.has(name))?.[0];
    return {
      owner: this,
      changes: true,
      get: () => find()?.binding(name, true).get(),
      exists: () => find() !== undefined,
    };
  }

  /** The modules that `export *` reaches from here, this one first. */
  #starred(): SourceModule[] {
    const reached = new Set<SourceModule>([this]);
    for (const { syntax, dependencies } of reached)
      for (const request of syntax.stars)
        if (dependencies[request] instanceof SourceModule) reached.add(dependencies[request]);
    return [...reached];
  }

  /** Each with whether it is seen leniently. */
  #valueSources(): (readonly [ValueModule, boolean])[] {
    return this.#starred().flatMap(({ syntax, dependencies, hybrid, lenient }) =>
      [hybrid, ...syntax.stars.map((request) => dependencies[request])].flatMap((one) =>
        one instanceof ValueModule ? [[one, lenient] as const] : [],
      ),
    );
  }

  #offeredNames(): ReadonlySet<string> {
    this.#offered ??= new Set([
      ...this.#starred().flatMap((record) => [...record.#exports.keys()]),
      ...this.#valueSources().flatMap(([source, lenient]) => [...(source.staticNames(lenient) ?? [])]),
    ]);
    return this.#offered;
  }
}

interface Step {
  readonly record: SourceModule;
  readonly name: string;
}

function refuseAssignment(): never {
  throw new TypeError("Assignment to constant variable.");
}

function noArguments(): never {
  throw new ReferenceError("arguments is not defined");
}

function uninitialized(): unknown {
  throw new ReferenceError("Cannot access 'default' before initialization");
}
