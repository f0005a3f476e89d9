export { attributes, Html, html, rawHtml, safeUrl } from "./html.js";
export { type NodeHandler, toFastifyPlugin, toNodeHandler } from "./http/adapters.js";
export { CONTENT_SECURITY_POLICY, type Handler } from "./http/handler.js";
export { originalRequest } from "./http/original-request.js";
export { createWebHandler, type WebHandlerOptions, type WebTarget } from "./http/web-handler.js";
export { PageContext, type PageOptions } from "./page-context.js";
export { type DynamicAttributes, PageActionFactory, PageRendererFactory } from "./page-factory.js";
export {
  editTabsPoint,
  itemPoints,
  listColumnsPoint,
  loginFormPoint,
  menuPoint,
  type ServiceAction,
  sectionsPoint,
  serviceActionsPoint,
  servicesPoint,
  skinPoint,
  startPagePoint,
  toolbarPoint,
  type WebPoint,
} from "./points.js";
export { type ServiceStatus, type Services, servicesOf } from "./services.js";
export type { Servlet, ServletConfig, ServletContext } from "./servlets.js";
export type { ButtonAction, ElementAction } from "./ui/element.js";
export * from "./ui/element-factories.js";
export { type ListColumnAction, renderColumns } from "./ui/list.js";
export type { LoginFormAction } from "./ui/login-form.js";
export { type MenuItemAction, renderMenu } from "./ui/menu.js";
export { type PanelAction, renderTabs } from "./ui/panels.js";
export type { SkinAction } from "./ui/skin.js";
export type { StartPageAction } from "./ui/start-page.js";
export { renderToolbar, ToolbarButtonRendererFactory } from "./ui/toolbar.js";
