import type { Problem } from "../errors/errors.js";
import type { About } from "../registry/about.js";

/** What a bundle declares, as plain data. `id-base`, `<ref>`s and the defaults of `<about>` have been applied. */
export interface Manifest {
  /** The root's `id`, if it has one. */
  readonly id?: string;
  readonly about: About;
  readonly main?: string;
  /** The module whose default export lists them. */
  readonly migrations?: Reference;
  readonly hostRequirement?: { readonly range: string; readonly line: number };
  readonly requirements: readonly Requirement[];
  /** Undefined if it has no `<permissions>`. */
  readonly permissions?: Permissions;
  readonly points: readonly PointDeclaration[];
  readonly extensions: readonly ExtensionDeclaration[];
  readonly plugins: readonly PluginDeclaration[];
  readonly warnings: readonly Problem[];
}

export interface Requirement {
  readonly id: string;
  readonly range: string;
  readonly optional: boolean;
  readonly line: number;
}

/** What a bundle asks to do in a sandbox. */
export interface Permissions {
  /** Specifiers of the host's shared modules. */
  readonly imports: readonly string[];
  /** Each is `host` or `host:port`, with the host as `URL.hostname` gives it: in lower case and punycode. */
  readonly network: readonly string[];
  readonly storage: boolean;
  readonly browser: boolean;
}

export interface Declaration {
  readonly id: string;
  readonly about: About;
  readonly line: number;
}

/** A name or path, with the line it stands on. */
export interface Reference {
  readonly name: string;
  readonly line: number;
}

export interface FactoryDeclaration {
  readonly factoryClass: Reference;
  /** It comes from the attribute `action`, so `factoryClass` names the action itself. */
  readonly isAction?: boolean;
  readonly parameters: readonly { readonly name: string; readonly value: string; readonly line: number }[];
}

export interface PointDeclaration extends Declaration {
  /** It has this or `actionSchema`. */
  readonly actionClass?: Reference;
  readonly actionSchema?: Reference;
  readonly rendererFactory?: FactoryDeclaration;
  readonly allowRendererOverride: boolean;
  readonly errorHandlerFactory?: FactoryDeclaration;
  readonly failClosed: boolean;
}

export interface ExtensionDeclaration extends Declaration {
  /** One for each point that it extends, with the id that it is registered under there. */
  readonly targets: readonly { readonly id: string; readonly pointId: string; readonly index?: number }[];
  readonly before: readonly string[];
  readonly after: readonly string[];
  readonly actionFactory: FactoryDeclaration;
  readonly rendererFactory?: FactoryDeclaration;
}

export interface PluginDeclaration extends Declaration {
  readonly pluginClass: Reference;
  readonly settings: Readonly<Record<string, string>>;
}

export type DeclarationKind = "point" | "extension" | "plug-in";

/** Everything that a manifest gives an id, by kind. */
export function declarationsOf(manifest: Manifest): (readonly [DeclarationKind, Declaration])[] {
  return [
    ...manifest.points.map((point) => ["point", point] as const),
    ...manifest.extensions.map((extension) => ["extension", extension] as const),
    ...manifest.plugins.map((plugin) => ["plug-in", plugin] as const),
  ];
}

/** Every id that can be switched, apart from the bundle's own. */
export function memberIds(manifest: Manifest): string[] {
  const targets = manifest.extensions.flatMap((extension) => extension.targets);
  return [...new Set([...declarationsOf(manifest).map(([, { id }]) => id), ...targets.map(({ id }) => id)])];
}

/** Whether a name can only mean a module of the bundle, and never a class of the host. */
export function isModulePath(name: string): boolean {
  return name.includes("/") || /[\\#]|\.(?:[cm]?[jt]s|[jt]sx)$/i.test(name);
}
