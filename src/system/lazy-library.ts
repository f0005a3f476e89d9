import { createRequire } from "node:module";

/** Loads a library at its first use, which a host that restarts with nothing changed never gets to. */
export function lazyLibrary<T>(specifier: string): () => T {
  let library: T | undefined;
  return () => {
    library ??= createRequire(import.meta.url)(specifier) as T;
    return library;
  };
}
