import { z } from "zod";
import { type Confinement, confinements } from "../../registry/confinement.js";
import type { InvocationContext } from "../../registry/factory.js";
import { attributes, Html, html } from "../html.js";
import { PageContext } from "../page-context.js";
import type { DynamicAttributes } from "../page-factory.js";

/** What the actions of most web points have in common. */
export interface ElementAction extends DynamicAttributes {
  /** The element's `id`, for scripts. */
  readonly id?: string;
  readonly tooltip?: string;
  readonly className?: string;
  readonly style?: string;
  /** False leaves it out. */
  readonly visible?: boolean;
}

/** Something to click. */
export interface ButtonAction extends ElementAction {
  readonly title: string;
  readonly icon?: string;
  /** Makes it a link. Without one it is a button, for a script to handle or with `data-url`. */
  readonly url?: string;
  readonly enabled?: boolean;
}

export const optionalText = z.string().optional();

export const ELEMENT_SHAPE = {
  id: optionalText,
  tooltip: optionalText,
  className: optionalText,
  style: optionalText,
  visible: z.boolean().optional(),
};
export const BUTTON_SHAPE = {
  ...ELEMENT_SHAPE,
  title: z.string(),
  icon: optionalText,
  url: optionalText,
  enabled: z.boolean().optional(),
};

/** Text, or markup made with `html`. */
export const contentSchema = z.union([z.string(), z.instanceof(Html)]);

/** The page, as one extension's actions are rendered on it. */
export interface ExtensionPage extends Pick<PageContext, "fill"> {
  readonly [CONFINEMENT]?: Confinement;
}

const CONFINEMENT = Symbol("confinement");
const NO_PAGE = new PageContext();

export function pageOf({ client, bundle }: InvocationContext): ExtensionPage {
  const confinement = bundle && confinements.get(bundle);
  if (confinement) return { fill: (text) => text, [CONFINEMENT]: confinement };
  return client instanceof PageContext ? client : NO_PAGE;
}

/** For attributes whose values an action gave. A confined bundle's are held to the rules for its own markup. */
export function actionAttributes(element: string, values: Record<string, unknown>, page: ExtensionPage): Html {
  const confinement = page[CONFINEMENT];
  if (!confinement) return attributes(values);
  const checked = Object.entries(values).map(([name, value]) => {
    if (value === undefined || value === null || value === false) return [name, value];
    const text = String(value);
    confinement.checkAttribute(element, name, text);
    return [name, value === true || text];
  });
  return attributes(Object.fromEntries(checked));
}

export function dynamicAttributesOf(action: object, page: ExtensionPage): Record<string, string> {
  const entries = Object.entries(action).filter(
    ([name, value]) => name.startsWith("data-") && value !== undefined && value !== null,
  );
  return Object.fromEntries(entries.map(([name, value]) => [name, page.fill(String(value))]));
}

export function elementAttributes(
  action: ElementAction,
  page: ExtensionPage,
  className: string,
  more: object = {},
): Html {
  const { id, tooltip: title, style } = action;
  const classes = [className, action.className].filter(Boolean).join(" ");
  const values = { id, class: classes, title, style, ...dynamicAttributesOf(action, page), ...more };
  return actionAttributes("href" in more ? "a" : "div", values, page);
}

export function renderLabel({ icon, title }: Partial<ButtonAction>, page: ExtensionPage): Html {
  const image = icon && actionAttributes("img", { class: "mortise-icon", src: page.fill(icon), alt: "" }, page);
  return html`${image && html`<img${image}>`}<span>${title}</span>`;
}

export function renderClickable(action: Partial<ButtonAction>, page: ExtensionPage, className: string): Html {
  const { url, enabled = true, visible = true } = action;
  if (!visible) return html``;
  const label = renderLabel(action, page);
  if (url && enabled)
    return html`<a${elementAttributes(action, page, className, { href: page.fill(url) })}>${label}</a>`;
  return html`<button${elementAttributes(action, page, className, { type: "button", disabled: !enabled })}>${label}</button>`;
}
