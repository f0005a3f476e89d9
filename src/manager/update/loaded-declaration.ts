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
import type { ParameterOverrides } from "../../store/settings.js";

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

  protected place(line: number): Place {
    return placeIn(this.instance.release, line);
  }

  protected factory<F extends Factory>(
    declaration: FactoryDeclaration,
    method: FactoryMethod,
    overrides?: ParameterOverrides,
  ): LazyFactory<F> {
    const { instance } = this;
    const request = instance.isolation === "none" ? undefined : this.#request(declaration, method, overrides);
    const lazy = new LazyFactory(
      () => instance.createFactory(request ?? this.#request(declaration, method, overrides)) as F,
    );
    if (request) lazy.prepare = () => instance.whenReady(request);
    this.factories = this.factories === NONE ? [lazy] : [...this.factories, lazy];
    return lazy;
  }

  #request(
    { factoryClass, parameters, isAction }: FactoryDeclaration,
    method: FactoryMethod,
    overrides: ParameterOverrides = {},
  ): FactoryRequest {
    const declared = parameters.map(({ line, ...parameter }) => ({ ...parameter, place: this.place(line) }));
    return {
      className: factoryClass.name,
      isAction,
      place: this.place(factoryClass.line),
      method,
      parameters: override(declared, overrides),
      unused: (parameter, reason) => this.#unused(parameter, reason),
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

export class LoadedExtension extends LoadedDeclaration {
  readonly declaration: ExtensionDeclaration;
  readonly overrides: ParameterOverrides | undefined;
  /** One for each point that it extends. They share their factories. */
  readonly extensions: readonly Extension[];
  readonly actionFactory: LazyFactory<ActionFactory>;

  constructor(declaration: ExtensionDeclaration, instance: BundleInstance, overrides: ParameterOverrides | undefined) {
    super(declaration.id, instance);
    const { id: declaredId, about, before, after, line } = declaration;
    this.declaration = declaration;
    this.overrides = overrides;
    this.actionFactory = this.factory(declaration.actionFactory, "getActions", overrides);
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

  /** Undefined if the factory cannot be loaded. */
  describe(point: ExtensionPoint | undefined): ParameterDescription[] | undefined {
    try {
      const declared = this.declaration.actionFactory.parameters.map(({ name }) => name);
      return this.instance.describeFactory(this.actionFactory.get(), point?.action, declared);
    } catch {
      return undefined;
    }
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
