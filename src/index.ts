import * as mortise from "./public.js";
import { provideMortise } from "./runtime/own-modules.js";

provideMortise(mortise);

export type { ConfigureOptions } from "./manager/administration/configuring.js";
export type { InstallFileOptions, InstallOptions } from "./manager/administration/installer.js";
export type { UninstallOptions } from "./manager/administration/uninstall.js";
export * from "./public.js";
