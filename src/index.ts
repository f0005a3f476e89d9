import * as mortise from "./public.js";
import { provideMortise } from "./runtime/own-modules.js";

provideMortise(mortise);

export type { ConfigureOptions, SwitchOptions } from "./manager/administration/configuring.js";
export type { InstallFileOptions, InstallOptions } from "./manager/administration/installer.js";
export type { ScopeSettings } from "./manager/administration/scoped-settings.js";
export type { UninstallOptions } from "./manager/administration/uninstall.js";
export type { ParameterInputs } from "./manager/parameters/input.js";
export * from "./public.js";
