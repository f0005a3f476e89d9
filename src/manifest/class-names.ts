import type { Declaration, FactoryDeclaration, Manifest } from "./manifest.js";

type Member = Pick<Declaration, "id" | "about"> & { readonly declaredId?: string };

/** The classes that a manifest names for its points, and for those of its extensions and plug-ins that are on. */
export function classNamesOf(manifest: Manifest, isEnabled: (member: Member) => boolean): string[] {
  const extensions = manifest.extensions.filter(({ id: declaredId, about, targets }) =>
    targets.some(({ id }) => isEnabled({ id, declaredId, about })),
  );
  const factories = [
    ...manifest.points.flatMap((point) => [point.rendererFactory, point.errorHandlerFactory]),
    ...extensions.flatMap((extension) => [extension.actionFactory, extension.rendererFactory]),
  ];
  return [
    ...manifest.points.flatMap(({ actionClass }) => actionClass?.name ?? []),
    ...factories.flatMap((factory) => (factory ? namesIn(factory) : [])),
    ...manifest.plugins.filter(isEnabled).map(({ pluginClass }) => pluginClass.name),
  ];
}

/** Any other parameter that looks like a module may be a script for a worker or a browser. */
function namesIn({ factoryClass, parameters }: FactoryDeclaration): string[] {
  return [factoryClass.name, ...parameters.flatMap(({ name, value }) => (name === "beanClass" ? value.trim() : []))];
}
