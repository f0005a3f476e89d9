import { readBoolean } from "../factories/conversion.js";
import type { About } from "../registry/about.js";
import type {
  Declaration,
  ExtensionDeclaration,
  FactoryDeclaration,
  Manifest,
  PluginDeclaration,
  PointDeclaration,
  Reference,
} from "./manifest.js";
import { readPermissions } from "./read-permissions.js";
import { all, one, type XmlElement } from "./xml.js";

interface Root {
  readonly idBase: string;
  readonly about: About;
}

/** Turns XML that has passed the schema into declarations. */
export function readDeclarations(element: XmlElement): Omit<Manifest, "warnings"> {
  const root = { idBase: element.attributes.get("id-base") ?? "", about: readAbout(one(element, "about")) };
  const requires = one(element, "requires");
  const host = one(requires, "host");
  const permissions = one(element, "permissions");
  const migrations = readReference(one(element, "migrations"));
  return {
    id: element.attributes.get("id"),
    about: root.about,
    main: one(element, "main")?.text,
    hostRequirement: host && { range: host.attributes.get("version") as string, line: host.line },
    requirements: all(requires, "bundle").map((bundle) => ({
      id: bundle.attributes.get("id") as string,
      range: bundle.attributes.get("version") ?? "*",
      optional: flag(bundle, "optional") ?? false,
      line: bundle.line,
    })),
    ...(permissions && { permissions: readPermissions(permissions) }),
    ...(migrations && { migrations }),
    points: all(element, "extension-point").map((point) => readPoint(point, root)),
    extensions: all(element, "extension").map((extension) => readExtension(extension, root)),
    plugins: all(element, "plugin-definition").map((plugin) => readPlugin(plugin, root)),
  };
}

function readPoint(element: XmlElement, root: Root): PointDeclaration {
  const declaration = readDeclaration(element, root);
  const renderer = one(element, "renderer-factory");
  return {
    ...declaration,
    about: { ...declaration.about, ...readAbout(element) },
    actionClass: readReference(one(element, "action-class")),
    actionSchema: readReference(one(element, "action-schema")),
    rendererFactory: readFactory(renderer),
    allowRendererOverride: flag(renderer, "override") ?? false,
    errorHandlerFactory: readFactory(one(element, "error-handler-factory")),
    failClosed: flag(element, "fail-closed") ?? false,
  };
}

function readExtension(element: XmlElement, root: Root): ExtensionDeclaration {
  const { id, about, line } = readDeclaration(element, root);
  const index = one(element, "index")?.text;
  const direct = element.attributes.get("extends");
  const points = [
    ...(direct === undefined ? [] : [{ pointId: direct, index }]),
    ...all(one(element, "extends"), "ref").map((ref) => ({
      pointId: ref.text,
      index: ref.attributes.get("index") ?? index,
    })),
  ];
  return {
    id,
    about,
    line,
    targets: points.map((point) => ({
      id: points.length === 1 ? id : `${id}:${point.pointId}`,
      pointId: point.pointId,
      index: point.index === undefined ? undefined : Number(point.index),
    })),
    before: all(element, "before").map(({ text }) => text),
    after: all(element, "after").map(({ text }) => text),
    actionFactory: readFactory(one(element, "action-factory")) ?? {
      factoryClass: { name: String(element.attributes.get("action")).trim(), line },
      parameters: [],
      isAction: true,
    },
    rendererFactory: readFactory(one(element, "renderer-factory")),
  };
}

function readPlugin(element: XmlElement, root: Root): PluginDeclaration {
  const properties = all(one(element, "settings"), "property");
  return {
    ...readDeclaration(element, { ...root, idBase: "" }),
    pluginClass: readReference(one(element, "plugin-class")) as Reference,
    settings: Object.fromEntries(properties.map(({ attributes, text }) => [attributes.get("name"), text])),
  };
}

function readDeclaration(element: XmlElement, { idBase, about }: Root): Declaration {
  const own = one(element, "about");
  return {
    id: idBase + element.attributes.get("id"),
    about: own ? { ...about, ...readAbout(own) } : about,
    line: element.line,
  };
}

function readAbout(element: XmlElement | undefined): About {
  const text = (name: string): string | undefined => one(element, name)?.text.replace(/\s+/g, " ") || undefined;
  const about: About = {
    name: text("name"),
    // The indentation belongs to the XML, not to the prose.
    description:
      one(element, "description")
        ?.text.split("\n")
        .map((line) => line.trim())
        .join("\n") || undefined,
    version: text("version"),
    copyright: text("copyright"),
    contact: text("contact"),
    email: text("email"),
    url: text("url"),
    minBaseVersion: text("min-base-version"),
    maxBaseVersion: text("max-base-version"),
    disabled: flag(element, "disabled"),
    safeScripts: flag(element, "safe-scripts"),
    safeResources: flag(element, "safe-resources"),
  };
  return Object.fromEntries(Object.entries(about).filter(([, value]) => value !== undefined));
}

function readFactory(element: XmlElement | undefined): FactoryDeclaration | undefined {
  if (!element) return undefined;
  return {
    factoryClass: readReference(one(element, "factory-class")) as Reference,
    parameters: (one(element, "parameters")?.children ?? []).map(({ name, text, line }) => ({
      name,
      value: text,
      line,
    })),
  };
}

function readReference(element: XmlElement | undefined): Reference | undefined {
  return element && { name: element.text, line: element.line };
}

function flag(element: XmlElement | undefined, attribute: string): boolean | undefined {
  return readBoolean(element?.attributes.get(attribute) ?? "");
}
