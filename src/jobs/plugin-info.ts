import { readBoolean } from "../factories/conversion.js";
import type { PluginDeclaration } from "../manifest/manifest.js";
import type { About } from "../registry/about.js";
import type { PluginClass, PluginTraits } from "./plugin/plugin-class.js";

/** An enabled plug-in of a running bundle. */
export interface PluginInfo extends PluginTraits {
  readonly id: string;
  readonly bundleId: string;
  readonly about: About;
  readonly settings: Readonly<Record<string, string>>;
  readonly everyoneUse: boolean;
  readonly deprecated: boolean;
}

export function infoOf({ id, about, settings }: PluginDeclaration, { bundle, traits }: PluginClass): PluginInfo {
  const isSet = (name: string): boolean => readBoolean(settings[name]?.trim() ?? "") === true;
  const flags = { everyoneUse: isSet("everyone-use"), deprecated: isSet("deprecated") };
  return { id, bundleId: bundle.id, about, settings, ...flags, ...traits };
}
