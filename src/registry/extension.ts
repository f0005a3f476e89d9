import { isRecord } from "../errors/check-arguments.js";
import { MortiseError, type Place } from "../errors/errors.js";
import { refuseUnknownOptions } from "../errors/unknown-options.js";
import type { About } from "./about.js";
import type { Bundle } from "./bundle.js";
import type { ActionFactory, RendererFactory } from "./factory.js";
import { checkId } from "./id.js";
import { checkFactory, type Provided } from "./lazy-factory.js";
import type { ExtensionPoint } from "./point.js";

/** An extension as code registers it. */
export interface ExtensionDefinition<A = unknown, C = unknown> {
  readonly id: string;
  readonly extends: ExtensionPoint<A, C> | string;
  /** Lower comes first. None comes last. */
  readonly index?: number;
  /** Ids of extensions that this one must come before. Absent ones are ignored. */
  readonly before?: readonly string[];
  readonly after?: readonly string[];
  readonly about?: About;
  readonly actionFactory: Provided<ActionFactory<NoInfer<A>, NoInfer<C>>>;
  readonly rendererFactory?: Provided<RendererFactory<NoInfer<A>, NoInfer<C>>>;
}

/** An extension as the registry holds it. */
export interface Extension {
  readonly id: string;
  /** The same as `id`, except that extensions made from several `<ref>`s share it. */
  readonly declaredId: string;
  readonly pointId: string;
  readonly index: number | undefined;
  readonly before: readonly string[];
  readonly after: readonly string[];
  readonly about: About;
  readonly actionFactory: Provided<ActionFactory>;
  readonly rendererFactory: Provided<RendererFactory> | undefined;
  /** Undefined if it was registered from code. */
  readonly bundle: Bundle | undefined;
  /** Where a manifest declares it. */
  readonly place: Place | undefined;
}

const EXTENSION_OPTIONS = ["id", "extends", "index", "before", "after", "about", "actionFactory", "rendererFactory"];

export function createExtension(definition: ExtensionDefinition): Extension {
  checkId(definition?.id, "an extension");
  refuseUnknownOptions(definition, EXTENSION_OPTIONS, `the extension "${definition.id}"`);
  const { id, index, before = [], after = [], about = {}, actionFactory, rendererFactory } = definition;
  const pointId = typeof definition.extends === "string" ? definition.extends : definition.extends?.id;
  checkId(pointId, `the point that "${id}" extends`);
  if (index !== undefined && !Number.isFinite(index)) {
    throw new MortiseError("INVALID_ARGUMENT", `The \`index\` of "${id}" must be a finite number.`);
  }
  if (![before, after].every((ids) => Array.isArray(ids) && !ids.some(isRecord))) {
    throw new MortiseError("INVALID_ARGUMENT", `The \`before\` and \`after\` of "${id}" must be lists of ids.`);
  }
  checkFactory(id, "actionFactory", actionFactory, "getActions");
  if (rendererFactory) checkFactory(id, "rendererFactory", rendererFactory, "getRenderer");
  return Object.freeze({
    id,
    declaredId: id,
    pointId,
    index,
    before: [...before],
    after: [...after],
    about,
    actionFactory,
    rendererFactory,
    bundle: undefined,
    place: undefined,
  });
}
