import { z } from "zod";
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

const NO_PAGE = new PageContext();

export function pageOf({ client }: InvocationContext): PageContext {
  return client instanceof PageContext ? client : NO_PAGE;
}

export function dynamicAttributesOf(action: object, page: PageContext): Record<string, string> {
  const entries = Object.entries(action).filter(
    ([name, value]) => name.startsWith("data-") && value !== undefined && value !== null,
  );
  return Object.fromEntries(entries.map(([name, value]) => [name, page.fill(String(value))]));
}

export function elementAttributes(
  action: ElementAction,
  page: PageContext,
  className: string,
  more: object = {},
): Html {
  const { id, tooltip: title, style } = action;
  const classes = [className, action.className].filter(Boolean).join(" ");
  return attributes({ id, class: classes, title, style, ...dynamicAttributesOf(action, page), ...more });
}

export function renderLabel({ icon, title }: Partial<ButtonAction>, page: PageContext): Html {
  return html`${icon && html`<img${attributes({ class: "mortise-icon", src: page.fill(icon), alt: "" })}>`}<span>${title}</span>`;
}

export function renderClickable(action: Partial<ButtonAction>, page: PageContext, className: string): Html {
  const { url, enabled = true, visible = true } = action;
  if (!visible) return html``;
  const label = renderLabel(action, page);
  if (url && enabled)
    return html`<a${elementAttributes(action, page, className, { href: page.fill(url) })}>${label}</a>`;
  return html`<button${elementAttributes(action, page, className, { type: "button", disabled: !enabled })}>${label}</button>`;
}
