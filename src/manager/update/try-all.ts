import type { Registry } from "../../registry/registry.js";
import { tryDeclaration } from "./configured-bundle.js";
import type { LoadedDeclaration } from "./loaded-declaration.js";
import { LoadedExtension } from "./loaded-declaration.js";

export interface DeclarationFailure {
  readonly error: unknown;
  /** The class of its action factory, if it is an extension. */
  readonly factoryClass: string | undefined;
}

/** Tries these whether or not they are enabled, going on past failures. */
export function tryAll(declarations: readonly LoadedDeclaration[], registry: Registry): DeclarationFailure[] {
  return declarations.flatMap((loaded) => {
    try {
      for (const factory of loaded.factories) factory.get();
      tryDeclaration(loaded, { pointOf: (id) => registry.getExtensionPoint(id), isEnabled: () => true });
      return [];
    } catch (error) {
      const declaration = loaded instanceof LoadedExtension ? loaded.declaration : undefined;
      return { error, factoryClass: declaration?.actionFactory.factoryClass.name };
    }
  });
}
