import { placeIn } from "../../bundle/release.js";
import { MortiseError, type Place, type Problem, warning } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";
import { describeParameters, type ParameterDescription } from "../../factories/describe.js";
import { instantiate, isConstructor } from "../../factories/instantiate.js";
import type { Parameter } from "../../factories/parameter.js";
import type { ExtensionDeclaration, FactoryDeclaration, PointDeclaration } from "../../manifest/manifest.js";
import { type Contract, checkFor, isContract } from "../../registry/contract.js";
import type { Extension } from "../../registry/extension.js";
import {
  type ActionFactory,
  type ErrorHandlerFactory,
  type Factory,
  type FactoryMethod,
  hasMethod,
  type RendererFactory,
} from "../../registry/factory.js";
import { LazyFactory } from "../../registry/lazy-factory.js";
import type { ExtensionPoint } from "../../registry/point.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import type { ParameterOverrides } from "../../store/settings.js";

/** A host may have tens of thousands of units, and most of their lists stay empty or short. */
const NONE: readonly never[] = [];

const ADD: Record<FactoryMethod, string> = {
  getActions: " Add one that returns a list of actions: the class is their factory, not an action itself.",
  getRenderer: " Add one that returns { render(action) }.",
  getErrorHandler: " Add one that returns { handleError(fault) }.",
};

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
    const lazy = new LazyFactory(() => {
      const { name, line } = declaration.factoryClass;
      return this.guard(
        line,
        `"${name}" threw when it was made: `,
        () => this.#make(declaration, method, overrides) as F,
      );
    });
    this.factories = this.factories === NONE ? [lazy] : [...this.factories, lazy];
    return lazy;
  }

  protected guard<T>(line: number, lead: string, load: () => T): T {
    try {
      return load();
    } catch (error) {
      throw this.instance.loader.explain(error, this.place(line), lead);
    }
  }

  #make(declaration: FactoryDeclaration, method: FactoryMethod, overrides: ParameterOverrides = {}): object {
    const { name } = declaration.factoryClass;
    const type = this.instance.resolveClass(name);
    if (!isConstructor(type))
      throw new MortiseError("INVALID_FACTORY", `"${name}" is not a class. Export a class that has ${method}().`);
    const declared = declaration.parameters.map(({ line, ...parameter }) => ({
      ...parameter,
      place: this.place(line),
    }));
    const factory = instantiate(type, override(declared, overrides), {
      variables: this.instance.variables,
      resolveClass: this.instance.bundle.load,
      locate: this.instance.bundle.locate,
      unused: (parameter, reason) => this.#unused(parameter, reason),
    });
    if (hasMethod(factory, method)) return factory;
    const fix = didYouMean(method, Object.getOwnPropertyNames(type.prototype)).replace(
      /Did you mean (".*")\?/,
      "Rename $1.",
    );
    throw new MortiseError("INVALID_FACTORY", `"${name}" has no ${method}() method.${fix || ADD[method]}`);
  }

  #unused(parameter: Parameter, reason: string): void {
    const found = warning("UNUSED_PARAMETER", reason, parameter.place ?? { file: this.instance.release.file });
    if (this.warnings.some(({ message }) => message === found.message)) return;
    this.warnings = [...this.warnings, found];
    if (parameter.overridden) this.unusedOverrides = [...this.unusedOverrides, found];
    this.instance.bundle.logger.warn({ code: found.code, bundleId: this.instance.release.id }, found.message);
  }
}

export class LoadedPoint extends LoadedDeclaration {
  readonly point: ExtensionPoint;

  constructor(declaration: PointDeclaration, instance: BundleInstance) {
    super(declaration.id, instance);
    const { id, about, line, rendererFactory, errorHandlerFactory } = declaration;
    const reference = declaration.actionClass ?? declaration.actionSchema;
    let contract: Contract | undefined;
    const load = (): Contract => this.guard(reference?.line ?? line, "", () => this.#loadContract(declaration));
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
      contract ??= load();
      return contract;
    };
    this.point = Object.freeze(Object.defineProperty(point, "action", { get })) as ExtensionPoint;
  }

  #loadContract({ actionClass, actionSchema }: PointDeclaration): Contract {
    const name = (actionClass ?? actionSchema)?.name as string;
    const contract = actionClass ? this.instance.resolveClass(name) : this.#readSchema(name);
    if (!isContract(contract))
      throw new MortiseError("INVALID_CONTRACT", `"${name}" is not a class, a zod schema or a JSON Schema.`);
    checkFor(contract);
    return contract;
  }

  #readSchema(name: string): unknown {
    const { files, loader } = this.instance;
    const path = files.find(name.replaceAll("\\", "/").replace(/^\.?\//, ""));
    if (path !== undefined) return loader.resolver.json(path);
    throw new MortiseError(
      "INVALID_CONTRACT",
      `"${name}" is not in the bundle.${didYouMean(name, files.paths) || " Pack it too."}`,
    );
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
      return describeParameters(this.actionFactory.get(), point?.action, declared);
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
