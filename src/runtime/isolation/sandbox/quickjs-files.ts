import { createRequire } from "node:module";
import { MortiseError, type Place } from "../../../errors/errors.js";
import { demandOwnFiles } from "../../../system/own-package.js";
import type { QuickJsFiles } from "./thread-contract.js";

let files: QuickJsFiles | undefined;

/** Throws what to install. */
export function findQuickJs(place: Place): QuickJsFiles {
  demandOwnFiles();
  try {
    // Spelt out, because tools that pick the files to deploy, as Next.js does, follow only literal names.
    files ??= {
      wasm: createRequire(import.meta.url).resolve("@jitl/quickjs-ng-wasmfile-release-sync/wasm"),
      glue: createRequire(import.meta.url).resolve("@jitl/quickjs-ng-wasmfile-release-sync/emscripten-module"),
      ffi: createRequire(import.meta.url).resolve("@jitl/quickjs-ng-wasmfile-release-sync/ffi"),
    };
    return files;
  } catch (cause) {
    const reason =
      "A sandbox needs QuickJS, which is not installed. In the host's project, run: npm install @jitl/quickjs-ng-wasmfile-release-sync@0.32";
    throw new MortiseError("NOT_AVAILABLE", reason, { ...place, cause });
  }
}
