import { type ZodType, z } from "zod";
import type { InvocationContext } from "../../registry/factory.js";
import { type Html, html, safeUrl } from "../html.js";
import { ELEMENT_SHAPE, type ElementAction, optionalText, pageOf, renderClickable } from "./element.js";

/** A page that a user can choose to land on after logging in. */
export interface StartPageAction extends ElementAction {
  readonly title: string;
  readonly description?: string;
  readonly url: string;
}

export const startPageSchema: ZodType<StartPageAction, StartPageAction> = z.object({
  ...ELEMENT_SHAPE,
  title: z.string(),
  description: optionalText,
  // Hosts redirect to it, so it is refused here and not only when it is rendered.
  url: z.string().refine(safeUrl, "expected a path, or an http or https URL"),
});

export function renderStartPage(action: StartPageAction, context: InvocationContext): Html {
  if (action.visible === false) return html``;
  return html`<li>${renderClickable(action, pageOf(context), "mortise-link")} ${action.description}</li>`;
}
