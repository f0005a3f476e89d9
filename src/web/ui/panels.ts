import { type ZodType, z } from "zod";
import { checkArgument } from "../../errors/check-arguments.js";
import { refuseSlips } from "../../errors/unknown-options.js";
import type { AsyncExtensionsInvoker } from "../../registry/dispatch/async-invoker.js";
import type { ExtensionsInvoker } from "../../registry/dispatch/invoker.js";
import type { InvocationContext } from "../../registry/factory.js";
import { attributes, type Html, html } from "../html.js";
import { checkInvoker } from "./check-invoker.js";
import { contentSchema, ELEMENT_SHAPE, type ElementAction, elementAttributes, pageOf } from "./element.js";

/** A tab of an edit dialog, or a section of a page. */
export interface PanelAction extends ElementAction {
  readonly title: string;
  /** A string is text. For markup, use `html`. */
  readonly content: string | Html;
}

export const panelSchema: ZodType<PanelAction, PanelAction> = z.object({
  ...ELEMENT_SHAPE,
  title: z.string(),
  content: contentSchema,
});

/** A section. Among tabs, the browser script shows one at a time; without it, they all show. */
export function renderPanel(action: PanelAction, context: InvocationContext): Html {
  if (action.visible === false) return html``;
  return html`<section${elementAttributes(action, pageOf(context), "mortise-panel")}><h3>${action.title}</h3>${action.content}</section>`;
}

type OwnTabs = readonly Pick<PanelAction, "id" | "title" | "content">[];

/** `own` are the host's tabs, which come first. Through `useAsync`, a tab may take time to make its content. */
export function renderTabs(tabs: ExtensionsInvoker<PanelAction>, own?: OwnTabs): Html;
export function renderTabs(tabs: AsyncExtensionsInvoker<PanelAction>, own?: OwnTabs): Promise<Html>;
export function renderTabs(
  tabs: ExtensionsInvoker<PanelAction> | AsyncExtensionsInvoker<PanelAction>,
  own: OwnTabs = [],
): Html | Promise<Html> {
  checkInvoker(tabs, "renderTabs", { synchronous: false });
  checkArgument(Array.isArray(own), "renderTabs", "a list of { title, content } second", own);
  for (const tab of own) refuseSlips(Object(tab), ["title", "content"], "a tab");
  const first = own.map(
    ({ id, title, content }) =>
      html`<section${attributes({ id, class: "mortise-panel" })}><h3>${title}</h3>${content}</section>`,
  );
  const wrap = (rest: unknown[]): Html => html`<div class="mortise-tabs">${first}${rest}</div>`;
  const rendered = tabs.renderDefault();
  return Array.isArray(rendered) ? wrap(rendered) : rendered.then(wrap);
}
