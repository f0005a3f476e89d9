export { PageContext } from "../../../../web/page-context.js";
export * from "../../../../web/points.js";
export * from "../../../../web/ui/element-factories.js";
export { renderColumns } from "../../../../web/ui/list.js";
export { renderMenu } from "../../../../web/ui/menu.js";
export { renderTabs } from "../../../../web/ui/panels.js";
export { renderToolbar, ToolbarButtonRendererFactory } from "../../../../web/ui/toolbar.js";
