import { serviceSchema } from "./points.js";
import * as factories from "./ui/element-factories.js";
import { listColumnSchema } from "./ui/list.js";
import { loginFormSchema } from "./ui/login-form.js";
import { menuItemSchema } from "./ui/menu.js";
import { panelSchema } from "./ui/panels.js";
import { skinSchema } from "./ui/skin.js";
import { startPageSchema } from "./ui/start-page.js";
import { buttonSchema, ToolbarButtonRendererFactory } from "./ui/toolbar.js";

const { FixedMenuItemFactory, PermissionMenuItemFactory, FixedButtonFactory, PermissionButtonFactory } = factories;
const { FixedTabFactory, IncludeContentTabFactory, IncludeContentSectionFactory, PropertyPathActionFactory } =
  factories;
const { FixedLoginFormFactory, FixedSkinActionFactory, FixedStartPageFactory } = factories;

/** By BASE's package. The `…Action` names are contracts, for `<action-class>`. */
const PACKAGES = {
  menu: { FixedMenuItemFactory, PermissionMenuItemFactory, MenuItemAction: menuItemSchema },
  toolbar: { FixedButtonFactory, PermissionButtonFactory, ToolbarButtonRendererFactory, ButtonAction: buttonSchema },
  tabcontrol: { FixedTabFactory, IncludeContentTabFactory, TabAction: panelSchema },
  section: { IncludeContentSectionFactory, SectionAction: panelSchema },
  list: { PropertyPathActionFactory, ListColumnAction: listColumnSchema },
  login: { FixedLoginFormFactory, LoginFormAction: loginFormSchema },
  skin: { FixedSkinActionFactory, SkinAction: skinSchema },
  startpage: { FixedStartPageFactory, StartPageAction: startPageSchema },
  service: { ServiceControllerAction: serviceSchema },
};

/** What a manifest may name in a web host, by short names and by BASE's full ones. */
export const WEB_CLASSES: Readonly<Record<string, unknown>> = Object.fromEntries(
  Object.entries(PACKAGES).flatMap(([group, classes]) =>
    Object.entries(classes).flatMap(([name, value]) => [
      [name, value],
      [`net.sf.basedb.clients.web.extensions.${group}.${name}`, value],
    ]),
  ),
);
