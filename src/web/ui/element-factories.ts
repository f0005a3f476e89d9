import { readFileSync } from "node:fs";
import { isPromise } from "../../async/deadline.js";
import { RECEIVE, violationError } from "../../factories/instantiate.js";
import { type FactoryEnvironment, invalidParameter, type Parameter } from "../../factories/parameter.js";
import { decodeStrictly } from "../../manifest/decode-text.js";
import { checkFor } from "../../registry/contract.js";
import type { Actions, InvocationContext } from "../../registry/factory.js";
import { reflectingFunctions } from "../../registry/isolated.js";
import type { ExtensionPoint } from "../../registry/point.js";
import { type Html, rawHtml } from "../html.js";
import type { PageContext } from "../page-context.js";
import { PageActionFactory } from "../page-factory.js";
import type { ButtonAction } from "./element.js";
import type { ListColumnAction } from "./list.js";
import type { LoginFormAction } from "./login-form.js";
import type { MenuItemAction } from "./menu.js";
import type { PanelAction } from "./panels.js";
import type { SkinAction } from "./skin.js";
import type { StartPageAction } from "./start-page.js";

type Context = InvocationContext<PageContext>;

/** A factory whose public properties are its parameters, and also its one action. */
abstract class PropertyFactory<A> extends PageActionFactory<A> {
  id?: string;
  disabled = false;
  #parameters: readonly Parameter[] = [];
  #actions: readonly A[] | undefined;

  /** @internal */
  [RECEIVE](parameters: readonly Parameter[], _environment: FactoryEnvironment): void {
    this.#parameters = parameters;
  }

  attach(point: ExtensionPoint): void {
    const violations = checkFor(point.action)(this.createAction());
    if (violations) throw violationError(violations, this.#parameters, `the point "${point.id}"`);
  }

  override prepareContext(context: Context): unknown {
    return !this.disabled && super.prepareContext(context);
  }

  getActions(_context: Context): Actions<A> | PromiseLike<Actions<A>> {
    this.#actions ??= [Object.freeze(this.createAction())];
    return this.#actions;
  }

  protected createAction(): A {
    const set = Object.entries(this).filter(([name, value]) => value !== undefined && name !== "disabled");
    return { ...Object.fromEntries(set), ...this.dynamicAttributes } as A;
  }
}

abstract class ElementFactory<A> extends PropertyFactory<A> {
  title?: string;
  tooltip?: string;
  className?: string;
  style?: string;
  visible = true;

  /** BASE's name for `className`. */
  setClazz(className: string): void {
    this.className = className;
  }
}

export class FixedButtonFactory<A = ButtonAction> extends ElementFactory<A> {
  icon?: string;
  url?: string;
  enabled = true;
}

/** Hides or disables its button by what the page's `hasPermission` says. */
export class PermissionButtonFactory<A = ButtonAction> extends FixedButtonFactory<A> {
  static override readonly pathParameters = ["enabledIcon", "disabledIcon", "enabled-icon", "disabled-icon"];
  static override readonly variableParameters = PermissionButtonFactory.pathParameters;

  itemType?: string;
  visiblePermission?: string;
  enabledPermission?: string;
  enabledTitle?: string;
  disabledTitle?: string;
  enabledTooltip?: string;
  disabledTooltip?: string;
  enabledIcon?: string;
  disabledIcon?: string;

  override prepareContext(context: Context): unknown {
    return this.#allows(this.visiblePermission, context) && super.prepareContext(context);
  }

  override getActions(context: Context): Actions<A> {
    return [this.createAction(this.enabled && this.#allows(this.enabledPermission, context))];
  }

  protected override createAction(enabled = true): A {
    const [title = this.title ?? this.enabledTitle, tooltip = this.tooltip, icon = this.icon] = enabled
      ? [this.enabledTitle, this.enabledTooltip, this.enabledIcon]
      : [this.disabledTitle, this.disabledTooltip, this.disabledIcon];
    return { ...super.createAction(), enabled, title, tooltip, icon };
  }

  #allows(permission: string | undefined, { client }: Context): boolean {
    return permission === undefined || client?.hasPermission?.(permission, this.itemType) === true;
  }
}

/** BASE writes MENUITEM, SUBMENU and SEPARATOR. */
function menuType(text: string): string {
  return text.toLowerCase().replace(/^menu/, "");
}

export class FixedMenuItemFactory extends FixedButtonFactory<MenuItemAction> {
  type?: string;
  parent?: string;

  setType(type: string): void {
    this.type = menuType(type);
  }
}

export class PermissionMenuItemFactory extends PermissionButtonFactory<MenuItemAction> {
  type?: string;
  parent?: string;

  setType(type: string): void {
    this.type = menuType(type);
  }
}

/** Its `<content>` is text. */
export class FixedTabFactory extends ElementFactory<PanelAction> {
  content = "";
}

/** Takes its content from `<resource>`: a function that a module of the bundle exports, or an HTML file of it. */
class IncludeContentFactory extends ElementFactory<PanelAction> {
  resource?: string;
  #render: (context: Context) => unknown = () => "";

  /** @internal */
  override [RECEIVE](parameters: readonly Parameter[], environment: FactoryEnvironment): void {
    super[RECEIVE](parameters, environment);
    const parameter = parameters.findLast(({ name }) => name === "resource") ?? { name: "resource", value: "" };
    const name = String(parameter.value).replace(/^(~|\$HOME\$)\//, "resources/");
    if (!name || /\.x?jsp$/i.test(name))
      throw invalidParameter(
        parameter,
        "must name a module, such as ./tab.js, or an HTML file. JSP does not run here.",
      );
    if (/\.html?$/i.test(name)) {
      const file = environment.locate(name.replace(/^\.\//, ""));
      if (file === undefined) throw invalidParameter(parameter, `names ${name}, which is not in the bundle.`);
      const text = decodeStrictly(readFileSync(file), { entry: name });
      environment.confinement?.resetMarkupLimit();
      const markup = rawHtml(environment.confinement?.rewriteMarkup(text) ?? text);
      this.#render = () => markup;
      return;
    }
    const render = environment.resolveClass(name);
    if (typeof render !== "function")
      throw invalidParameter(parameter, "must lead to a function that returns html`…`.");
    this.#render = render as (context: Context) => unknown;
  }

  override getActions(context: Context): Actions<PanelAction> | PromiseLike<Actions<PanelAction>> {
    const content = this.#render(context);
    const actions = (ready: unknown): Actions<PanelAction> =>
      ready === undefined || ready === null ? null : [this.createAction(ready as Html)];
    return isPromise(content) ? content.then(actions) : actions(content);
  }

  protected override createAction(content: string | Html = ""): PanelAction {
    return { ...super.createAction(), content };
  }
}

export class IncludeContentTabFactory extends IncludeContentFactory {}

export class IncludeContentSectionFactory extends IncludeContentFactory {}

/** A column that shows `<property>`, a dotted path such as `owner.name`. Through a list, it gives a list. */
export class PropertyPathActionFactory extends ElementFactory<ListColumnAction> {
  property?: string;
  #isSandboxed = false;

  /** @internal */
  override [RECEIVE](parameters: readonly Parameter[], environment: FactoryEnvironment): void {
    super[RECEIVE](parameters, environment);
    this.#isSandboxed = environment.isSandboxed === true;
  }

  protected override createAction(): ListColumnAction {
    const { property } = this;
    if (!property) throw invalidParameter({ name: "property", value: "" }, "is missing. Add one such as owner.name.");
    const steps = property.split(".");
    const getValue = (item: unknown): unknown => steps.reduce(follow, item);
    if (this.#isSandboxed) reflectingFunctions.add(getValue);
    return { ...super.createAction(), getValue };
  }
}

function follow(value: unknown, step: string): unknown {
  if (Array.isArray(value) && step !== "length") return value.flatMap((item) => follow(item, step) ?? []);
  const next: unknown =
    value === undefined || value === null || step === "__proto__" ? undefined : Reflect.get(Object(value), step);
  return typeof next === "function" ? undefined : next;
}

export class FixedLoginFormFactory extends ElementFactory<LoginFormAction> {
  help?: string;
  loginPrompt?: string;
  loginPlaceholder?: string;
  passwordPrompt?: string;
  passwordPlaceholder?: string;
  extraPrompt?: string;
  extraPlaceholder?: string;
}

export class FixedSkinActionFactory extends PropertyFactory<SkinAction> {
  static override readonly pathParameters = ["favicon"];
  static override readonly variableParameters = ["favicon"];

  favicon?: string;
}

export class FixedStartPageFactory extends ElementFactory<StartPageAction> {
  description?: string;
  url?: string;

  /** BASE's name for `title`. */
  setName(title: string): void {
    this.title = title;
  }
}
