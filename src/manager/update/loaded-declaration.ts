import { placeIn } from "../../bundle/release.js";
import { type Place, type Problem, warning } from "../../errors/errors.js";
import { unfailing } from "../../errors/logger.js";
import type { ParameterDescription } from "../../factories/describe.js";
import type { Parameter } from "../../factories/parameter.js";
import type { ExtensionDeclaration, FactoryDeclaration, PointDeclaration } from "../../manifest/manifest.js";
import type { Contract } from "../../registry/contract.js";
import type { Extension } from "../../registry/extension.js";
import type {
  ActionFactory,
  ErrorHandlerFactory,
  Factory,
  FactoryMethod,
  RendererFactory,
} from "../../registry/factory.js";
import { LazyFactory } from "../../registry/lazy-factory.js";
import type { ExtensionPoint } from "../../registry/point.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import type { FactoryRequest } from "../../runtime/make-factory.js";
import type { Sealed } from "../../store/keyring.js";
import type { ParameterOverrides } from "../../store/settings.js";
import type { Described } from "../parameters/hide.js";

/** A host may have tens of thousands of units, and most of their lists stay empty or short. */
const NONE: readonly never[] = [];

/** What one `<extension-point>` or `<extension>` puts in the registry. Its code loads at first use. */
export abstract class LoadedDeclaration {
  readonly id: string;
  factories: readonly LazyFactory[] = NONE;
  /** Found while its factories were configured. */
  warnings: readonly Problem[] = NONE;
  /** Those of `warnings` that are about an administrator's parameters. */
  unusedOverrides: readonly Problem[] = NONE;
  protected readonly instance: BundleInstance;

  constructor(id: string, instance: BundleInstance) {
    this.id = id;
    this.instance = instance;
  }

  get bundleId(): string {
    return this.instance.release.id;
  }

  /** With those that are made for tenants. */
  get allFactories(): readonly LazyFactory[] {
    return this.factories;
  }

  protected place(line: number): Place {
    return placeIn(this.instance.release, line);
  }

  protected factory<F extends Factory>(
    declaration: FactoryDeclaration,
    method: FactoryMethod,
    overrides?: () => ParameterOverrides,
  ): LazyFactory<F> {
    const lazy = this.lazyFactory<F>(declaration, method, overrides, (...found) => this.#unused(...found));
    this.factories = this.factories === NONE ? [lazy] : [...this.factories, lazy];
    return lazy;
  }

  /** `overrides` is asked only when the factory is made, and may throw. */
  protected lazyFactory<F extends Factory>(
    declaration: FactoryDeclaration,
    method: FactoryMethod,
    overrides: (() => ParameterOverrides) | undefined,
    unused: FactoryRequest["unused"],
  ): LazyFactory<F> {
    const { instance } = this;
    let request: FactoryRequest | undefined;
    const ask = (): FactoryRequest => this.#request(declaration, method, overrides?.(), unused);
    if (instance.isolation === "none") return new LazyFactory(() => instance.createFactory(ask()) as F);
    // An isolated factory is known by its request.
    const lazy = new LazyFactory(() => {
      request ??= ask();
      return instance.createFactory(request) as F;
    });
    lazy.prepare = () => {
      try {
        request ??= ask();
      } catch {
        // It comes again when the factory is made.
        return undefined;
      }
      return instance.whenReady(request);
    };
    return lazy;
  }

  #request(
    { factoryClass, parameters, isAction }: FactoryDeclaration,
    method: FactoryMethod,
    overrides: ParameterOverrides | undefined,
    unused: FactoryRequest["unused"],
  ): FactoryRequest {
    const declared = parameters.map(({ line, ...parameter }) => ({ ...parameter, place: this.place(line) }));
    return {
      className: factoryClass.name,
      isAction,
      place: this.place(factoryClass.line),
      method,
      parameters: override(declared, overrides ?? {}),
      unused,
    };
  }

  #unused(parameter: Parameter, reason: string): void {
    const found = warning("UNUSED_PARAMETER", reason, parameter.place ?? { file: this.instance.release.file });
    if (this.warnings.some(({ message }) => message === found.message)) return;
    this.warnings = [...this.warnings, found];
    if (parameter.overridden) this.unusedOverrides = [...this.unusedOverrides, found];
    unfailing(this.instance.bundle.logger).warn(
      { code: found.code, bundleId: this.instance.release.id },
      found.message,
    );
  }
}

export class LoadedPoint extends LoadedDeclaration {
  readonly point: ExtensionPoint;

  constructor(declaration: PointDeclaration, instance: BundleInstance) {
    super(declaration.id, instance);
    const { id, about, rendererFactory, errorHandlerFactory } = declaration;
    let contract: Contract | undefined;
    const point = {
      id,
      name: about.name,
      description: about.description,
      about,
      bundle: instance.bundle,
      failClosed: declaration.failClosed,
      allowRendererOverride: declaration.allowRendererOverride,
      rendererFactory: rendererFactory && this.factory<RendererFactory>(rendererFactory, "getRenderer"),
      errorHandlerFactory:
        errorHandlerFactory && this.factory<ErrorHandlerFactory>(errorHandlerFactory, "getErrorHandler"),
    };
    // Not enumerable, so that logging or copying the point does not load the bundle's code.
    const get = (): Contract => {
      contract ??= instance.loadContract(declaration);
      return contract;
    };
    this.point = Object.freeze(Object.defineProperty(point, "action", { get })) as ExtensionPoint;
  }
}

/** Puts secrets in the place of their references, just before an extension's class gets them. `more` has a tenant's. */
export type Reveal = (
  loaded: LoadedExtension,
  overrides: ParameterOverrides,
  more?: ReadonlyMap<string, Sealed>,
) => ParameterOverrides;

export interface ScopedFactory {
  readonly overrides: ParameterOverrides;
  readonly factory: LazyFactory<ActionFactory>;
}

export class LoadedExtension extends LoadedDeclaration {
  readonly declaration: ExtensionDeclaration;
  readonly overrides: ParameterOverrides | undefined;
  /** One for each point that it extends. They share their factories. */
  readonly extensions: readonly Extension[];
  readonly actionFactory: LazyFactory<ActionFactory>;

  /** The action factories of tenants that have parameters of their own, by scope. */
  declare scoped: Map<string, ScopedFactory> | undefined;
  readonly #reveal: Reveal;

  constructor(
    declaration: ExtensionDeclaration,
    instance: BundleInstance,
    overrides: ParameterOverrides | undefined,
    reveal: Reveal,
  ) {
    super(declaration.id, instance);
    const { id: declaredId, about, before, after, line } = declaration;
    this.declaration = declaration;
    this.overrides = overrides;
    this.actionFactory = this.factory(
      declaration.actionFactory,
      "getActions",
      overrides && (() => reveal(this, overrides)),
    );
    this.#reveal = reveal;
    const rendererFactory =
      declaration.rendererFactory && this.factory<RendererFactory>(declaration.rendererFactory, "getRenderer");
    const { actionFactory } = this;
    const { bundle } = instance;
    const place = this.place(line);
    this.extensions = declaration.targets.map(({ id, pointId, index }) =>
      Object.freeze({
        id,
        declaredId,
        pointId,
        index,
        before,
        after,
        about,
        actionFactory,
        rendererFactory,
        bundle,
        place,
      }),
    );
  }

  override get allFactories(): readonly LazyFactory[] {
    return [...this.factories, ...Array.from(this.scoped?.values() ?? [], ({ factory }) => factory)];
  }

  /** An action factory with other overrides than its own. The caller disposes it, or puts it in `scoped`. */
  factoryWith(
    overrides: ParameterOverrides,
    secrets: ReadonlyMap<string, Sealed>,
    unused: FactoryRequest["unused"] = () => {},
  ): LazyFactory<ActionFactory> {
    const reveal = (): ParameterOverrides => this.#reveal(this, overrides, secrets);
    return this.lazyFactory(this.declaration.actionFactory, "getActions", reveal, unused);
  }

  /** Undefined if its class cannot be loaded. */
  describe(point: ExtensionPoint | undefined): ParameterDescription[] | undefined {
    try {
      return this.instance.describeFactory(this.actionFactory.get(), point?.action, this.#declaredNames);
    } catch {
      // It may lack a parameter that the form is there to give it.
      const described = this.describeClass(point, []);
      return typeof described === "object" ? [...described] : undefined;
    }
  }

  /** It makes no instance. `names` are described too, if the class takes any name. */
  describeClass(point: ExtensionPoint | undefined, names: readonly string[]): Described {
    const { factoryClass, isAction } = this.declaration.actionFactory;
    const declared = this.#declaredNames;
    try {
      const all = [...declared, ...names.filter((name) => !declared.includes(name))];
      return (isAction ? undefined : this.instance.describeClass(factoryClass.name, point?.action, all)) ?? "none";
    } catch {
      return "unknown";
    }
  }

  get #declaredNames(): string[] {
    return this.declaration.actionFactory.parameters.map(({ name }) => name);
  }
}

/** An override takes the place of the first parameter of its name, and removes the repeats. */
function override(declared: readonly Parameter[], overrides: ParameterOverrides): Parameter[] {
  const names = new Set([...declared.map(({ name }) => name), ...Object.keys(overrides)]);
  const replace = (name: string): Parameter[] =>
    names.delete(name)
      ? [overrides[name]].flat().map((value) => ({ name, value: String(value), overridden: true }))
      : [];
  return [
    ...declared.flatMap((parameter) =>
      Object.hasOwn(overrides, parameter.name) ? replace(parameter.name) : parameter,
    ),
    ...Object.keys(overrides).flatMap(replace),
  ];
}
