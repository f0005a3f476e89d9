import { createRequire } from "node:module";
import { demandOwnFiles } from "./own-package.js";

/** Each call is spelt out, because tools that pick the files to deploy, as Next.js does, follow only literal names. */
const LIBRARIES = {
  "@jridgewell/trace-mapping": (): unknown => createRequire(import.meta.url)("@jridgewell/trace-mapping"),
  acorn: (): unknown => createRequire(import.meta.url)("acorn"),
  "adm-zip": (): unknown => createRequire(import.meta.url)("adm-zip"),
  "cjs-module-lexer": (): unknown => createRequire(import.meta.url)("cjs-module-lexer"),
  "fast-xml-parser": (): unknown => createRequire(import.meta.url)("fast-xml-parser"),
  "get-tsconfig": (): unknown => createRequire(import.meta.url)("get-tsconfig"),
  semver: (): unknown => createRequire(import.meta.url)("semver"),
};

/** Loads a library at its first use, which a host that restarts with nothing changed never gets to. */
export function lazyLibrary<T>(name: keyof typeof LIBRARIES): () => T {
  let library: T | undefined;
  return () => {
    if (library === undefined) {
      demandOwnFiles();
      library = LIBRARIES[name]() as T;
    }
    return library;
  };
}
