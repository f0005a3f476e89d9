import { type ZodType, z } from "zod";
import type { ExtensionsInvoker } from "../../registry/dispatch/invoker.js";
import type { InvocationContext } from "../../registry/factory.js";
import { type Html, html } from "../html.js";
import { checkInvoker } from "./check-invoker.js";
import {
  BUTTON_SHAPE,
  type ButtonAction,
  elementAttributes,
  optionalText,
  pageOf,
  renderClickable,
  renderLabel,
} from "./element.js";

export interface MenuItemAction extends Partial<ButtonAction> {
  /** Default "item". Only a separator needs no `title`. */
  readonly type?: "item" | "submenu" | "separator";
  /** The `id` of a submenu to sit in, which may be another extension's. If that is absent, it sits at the top. */
  readonly parent?: string;
  /** A submenu's own items. */
  readonly items?: readonly MenuItemAction[];
}

export const menuItemSchema: ZodType<MenuItemAction, MenuItemAction> = z
  .object({
    ...BUTTON_SHAPE,
    title: optionalText,
    type: z.enum(["item", "submenu", "separator"]).optional(),
    parent: optionalText,
    items: z
      .array(z.lazy(() => menuItemSchema))
      .readonly()
      .optional(),
  })
  .refine(({ type, title }) => type === "separator" || title !== undefined, {
    path: ["title"],
    message: "a title is required",
  });

/** An item that is rendered, apart from what other extensions put in it. */
interface Entry {
  readonly submenuId: string | undefined;
  readonly parent: string | undefined;
  finish(adopted: readonly Html[]): Html;
}

function entryOf(action: MenuItemAction, context: InvocationContext): Entry {
  const { id, parent, type, items, visible = true, enabled = true } = action;
  const page = pageOf(context);
  const isSubmenu = type === "submenu" || items !== undefined;
  const entry = { submenuId: isSubmenu ? id : undefined, parent };
  const fixed = (markup: Html): Entry => ({ ...entry, finish: () => markup });
  if (!visible) return fixed(html``);
  if (type === "separator") return fixed(html`<li${elementAttributes(action, page, "mortise-separator")}><hr></li>`);
  if (!isSubmenu || !enabled) return fixed(html`<li>${renderClickable(action, page, "mortise-menu-item")}</li>`);
  const summary = html`<summary${elementAttributes(action, page, "mortise-menu-item")}>${renderLabel(action, page)}</summary>`;
  const own = items?.map((item) => renderMenuItem(item, context));
  return {
    ...entry,
    finish: (adopted) => html`<li><details class="mortise-submenu">${summary}<ul>${own}${adopted}</ul></details></li>`,
  };
}

export function renderMenuItem(action: MenuItemAction, context: InvocationContext): Html {
  return entryOf(action, context).finish([]);
}

/** The whole menu as a list, with each item in the submenu that it names. */
export function renderMenu(items: ExtensionsInvoker<MenuItemAction>): Html {
  checkInvoker(items, "renderMenu");
  const waiting = new Set(items.render(entryOf));
  const submenus = new Set(Array.from(waiting, ({ submenuId }) => submenuId));
  const take = (belongs: (entry: Entry) => boolean): Html[] =>
    [...waiting].flatMap((entry) => {
      if (!belongs(entry) || !waiting.delete(entry)) return [];
      return entry.finish(entry.submenuId === undefined ? [] : take(({ parent }) => parent === entry.submenuId));
    });
  const top = take(({ parent }) => parent === undefined || !submenus.has(parent));
  // What is left are submenus that name each other as parents.
  return html`<ul class="mortise-menu">${top}${take(() => true)}</ul>`;
}
