// For what the linker needs of V8 and Node.

export const uncached = <T>(compile: () => T): T => compile();
export const isObserved = (): boolean => false;
export const isModuleNamespaceObject = (): boolean => false;
