import { type ZodType, z } from "zod";
import { checkArgument, isText } from "../errors/check-arguments.js";
import type { Renderer } from "../registry/factory.js";
import { clientType, defineExtensionPoint, type ExtensionPoint } from "../registry/point.js";
import type { PageContext } from "./page-context.js";
import type { ButtonAction } from "./ui/element.js";
import { type ListColumnAction, listColumnSchema, renderColumnHeader } from "./ui/list.js";
import { type LoginFormAction, loginFormSchema, renderLoginForm } from "./ui/login-form.js";
import { type MenuItemAction, menuItemSchema, renderMenuItem } from "./ui/menu.js";
import { type PanelAction, panelSchema, renderPanel } from "./ui/panels.js";
import { renderSkin, type SkinAction, skinSchema } from "./ui/skin.js";
import { renderStartPage, type StartPageAction, startPageSchema } from "./ui/start-page.js";
import { buttonSchema, ToolbarButtonRendererFactory } from "./ui/toolbar.js";

export type WebPoint<A> = ExtensionPoint<A, PageContext>;

/** Something that runs for as long as its extension is enabled. */
export interface ServiceAction {
  start(): unknown;
  stop(): unknown;
  /** For one that can end by itself. */
  isRunning?(): boolean;
}

const PREFIX = "net.sf.basedb.clients.web.";

/** Each is made once, so that asking for a point twice gives the one that is registered. */
const made = new Map<string, ExtensionPoint>();

function webPoint<A>(
  name: string,
  title: string,
  action: ZodType<unknown, A>,
  render?: Renderer<A>["render"],
): WebPoint<A> {
  const id = PREFIX + name;
  const rendering = render
    ? { rendererFactory: { getRenderer: () => ({ render }) } }
    : { rendererFactory: new ToolbarButtonRendererFactory(), allowRendererOverride: true };
  if (!made.has(id))
    made.set(
      id,
      defineExtensionPoint({
        id,
        name: title,
        action: action as ZodType,
        client: clientType<PageContext>(),
        ...rendering,
      }),
    );
  return made.get(id) as WebPoint<A>;
}

export const menuPoint: WebPoint<MenuItemAction> = webPoint("menu.extensions", "Menu", menuItemSchema, renderMenuItem);
export const sectionsPoint: WebPoint<PanelAction> = webPoint(
  "overview.info-details",
  "Sections",
  panelSchema,
  renderPanel,
);
export const loginFormPoint: WebPoint<LoginFormAction> = webPoint(
  "login-form",
  "Login form",
  loginFormSchema,
  renderLoginForm,
);
export const skinPoint: WebPoint<SkinAction> = webPoint("global-skin", "Skins", skinSchema, renderSkin);
export const startPagePoint: WebPoint<StartPageAction> = webPoint(
  "start-page",
  "Start pages",
  startPageSchema,
  renderStartPage,
);
/** The page's `item` is the service's status. */
export const serviceActionsPoint: WebPoint<ButtonAction> = webPoint(
  "services.actions",
  "Service actions",
  buttonSchema,
);

const method = z.custom<() => never>((value) => typeof value === "function", "expected a method");
export const serviceSchema: ZodType<ServiceAction, ServiceAction> = z.object({
  start: method,
  stop: method,
  isRunning: method.optional(),
});
export const servicesPoint: ExtensionPoint<ServiceAction> = defineExtensionPoint({
  id: `${PREFIX}services`,
  name: "Services",
  action: serviceSchema,
});

function checkItemType(itemType: string, callee: string): void {
  checkArgument(isText(itemType), callee, 'an item type, such as "sample"', itemType);
}

export function toolbarPoint(page: "list" | "item", itemType: string): WebPoint<ButtonAction> {
  checkArgument(typeof page === "string", "toolbarPoint", '"list" or "item" first', page);
  checkItemType(itemType, "toolbarPoint");
  return webPoint(`toolbar.${page}.${itemType}`, `Toolbar: ${itemType} ${page}`, buttonSchema);
}

export function editTabsPoint(itemType: string): WebPoint<PanelAction> {
  checkItemType(itemType, "editTabsPoint");
  return webPoint(`tabcontrol.edit.${itemType}`, `Edit tabs: ${itemType}`, panelSchema, renderPanel);
}

export function listColumnsPoint(itemType: string): WebPoint<ListColumnAction> {
  checkItemType(itemType, "listColumnsPoint");
  return webPoint(`listcolumn.${itemType}`, `List columns: ${itemType}`, listColumnSchema, renderColumnHeader);
}

/** The points that exist once. */
export const STANDARD_POINTS: readonly ExtensionPoint[] = [
  menuPoint,
  sectionsPoint,
  loginFormPoint,
  skinPoint,
  startPagePoint,
  servicesPoint,
  serviceActionsPoint,
];

/** The points that exist for each item type. */
export function itemPoints(itemType: string): ExtensionPoint[] {
  checkItemType(itemType, "itemPoints");
  return [
    toolbarPoint("list", itemType),
    toolbarPoint("item", itemType),
    editTabsPoint(itemType),
    listColumnsPoint(itemType),
  ];
}

/** The item type in the id of one of `itemPoints`. */
export function itemTypeOf(pointId: string): string | undefined {
  return pointId.startsWith(PREFIX)
    ? /^(?:toolbar\.(?:list|item)|tabcontrol\.edit|listcolumn)\.([\w-]{1,100})$/.exec(pointId.slice(PREFIX.length))?.[1]
    : undefined;
}

export function standardPoint(id: string): ExtensionPoint | undefined {
  const itemType = itemTypeOf(id);
  return (itemType === undefined ? STANDARD_POINTS : itemPoints(itemType)).find((point) => point.id === id);
}
