import { createRequire } from "node:module";
import { MortiseError } from "../errors/errors.js";

interface OwnPackage {
  readonly version: string;
  readonly description: string;
}

// A bundler that writes CommonJS leaves `import.meta` empty, and modules that use it would fail as they load.
if (import.meta.url === undefined) demandOwnFiles();

/** Mortise reads its schemas and assets, loads libraries and starts jobs from the files of its installed package. */
export function demandOwnFiles(): void {
  if (/\/system\/own-package\.[jt]s(\?|$)/.test(import.meta.url)) return;
  throw new MortiseError(
    "PACKAGE_BUNDLED",
    'Mortise has been bundled into the application, but needs the files of its own package. Mark "mortise" as external ' +
      '(esbuild: --external:mortise; Next.js: serverExternalPackages: ["mortise"]), and deploy it in node_modules.',
  );
}

export function ownPackage(): OwnPackage {
  demandOwnFiles();
  return createRequire(import.meta.url)("../../package.json");
}
