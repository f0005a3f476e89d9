export { PageActionFactory, PageRendererFactory } from "../../../../web/page-factory.js";
