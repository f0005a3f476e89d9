import { type ZodType, z } from "zod";
import type { ExtensionsInvoker } from "../../registry/dispatch/invoker.js";
import type { Renderer } from "../../registry/factory.js";
import { type Html, html } from "../html.js";
import { PageRendererFactory } from "../page-factory.js";
import { checkInvoker } from "./check-invoker.js";
import { BUTTON_SHAPE, type ButtonAction, pageOf, renderClickable } from "./element.js";

export const buttonSchema: ZodType<ButtonAction, ButtonAction> = z.object(BUTTON_SHAPE);

export class ToolbarButtonRendererFactory extends PageRendererFactory<ButtonAction> {
  getRenderer(): Renderer<ButtonAction, Html> {
    return { render: (action, context) => renderClickable(action, pageOf(context), "mortise-button") };
  }
}

export function renderToolbar(buttons: ExtensionsInvoker<ButtonAction>): Html {
  checkInvoker(buttons, "renderToolbar");
  return html`<div class="mortise-toolbar">${buttons.renderDefault()}</div>`;
}
