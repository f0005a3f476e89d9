import type { ExpansionRules } from "../factories/expansion.js";
import type { ActionFactory, Actions, InvocationContext, Renderer, RendererFactory } from "../registry/factory.js";
import type { PageContext } from "./page-context.js";

/** Extra attributes for an action's element, which scripts read with `Data.get`. */
export type DynamicAttributes = { readonly [name: `data-${string}`]: string | number | boolean | undefined };

const EXPANDED = ["script", "stylesheet", "icon", "url", "data-*"];

/** Takes `<script>`, `<stylesheet>` and `<data-*>` parameters, and adds the first two to each page that uses it. */
export abstract class PageFactory {
  static readonly pathParameters: ExpansionRules["pathParameters"] = EXPANDED;
  static readonly variableParameters: ExpansionRules["variableParameters"] = EXPANDED;

  readonly #scripts: string[] = [];
  readonly #stylesheets: string[] = [];
  readonly #dynamicAttributes: Record<`data-${string}`, string> = {};

  /** To spread into an action. */
  get dynamicAttributes(): DynamicAttributes {
    return { ...this.#dynamicAttributes };
  }

  setScript(url: string): void {
    this.#scripts.push(url);
  }

  setStylesheet(url: string): void {
    this.#stylesheets.push(url);
  }

  setParameter(name: string, value: string): unknown {
    if (!name.startsWith("data-")) return false;
    this.#dynamicAttributes[name as `data-${string}`] = value;
    return true;
  }

  /** A subclass that overrides this calls it, unless it vetoes. */
  prepareContext({ client }: InvocationContext<PageContext>): unknown {
    for (const url of this.#scripts) client?.addScript?.(url);
    for (const url of this.#stylesheets) client?.addStylesheet?.(url);
    return true;
  }
}

/** BASE's AbstractJspActionFactory. */
export abstract class PageActionFactory<A = unknown> extends PageFactory implements ActionFactory<A, PageContext> {
  abstract getActions(context: InvocationContext<PageContext>): Actions<A> | PromiseLike<Actions<A>>;
}

/** BASE's AbstractJspRendererFactory. Its renderers return `html`. */
export abstract class PageRendererFactory<A = unknown> extends PageFactory implements RendererFactory<A, PageContext> {
  abstract getRenderer(context: InvocationContext<PageContext>): Renderer<A>;
}
