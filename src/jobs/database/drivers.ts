import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { MortiseError } from "../../errors/errors.js";
import { ownPackage } from "../../system/own-package.js";

const require = createRequire(import.meta.url);

/** Drivers are optional peer dependencies. This names those that are missing before anything tries to import them. */
export function demandDrivers(purpose: string, names: readonly string[]): void {
  const ranges = ownPackage().peerDependencies;
  const missing = names.filter((name) => {
    try {
      return !require.resolve(name);
    } catch {
      // The standalone output of Next.js has only the files that are imported, so no CommonJS entry point.
      return !require.resolve.paths(name)?.some((folder) => existsSync(join(folder, name, "package.json")));
    }
  });
  if (missing.length === 0) return;
  const command = `npm install ${missing.map((name) => `${name}@${ranges[name]?.replace("^", "")}`).join(" ")}`;
  throw new MortiseError("DRIVER_MISSING", `${purpose} needs packages that are not installed. Run: ${command}`);
}
