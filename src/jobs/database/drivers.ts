import { createRequire } from "node:module";
import { MortiseError } from "../../errors/errors.js";

const require = createRequire(import.meta.url);

/** Drivers are optional peer dependencies. This names those that are missing before anything tries to import them. */
export function demandDrivers(purpose: string, names: readonly string[]): void {
  const ranges: Record<string, string> = require("../../../package.json").peerDependencies;
  const missing = names.filter((name) => {
    try {
      return !require.resolve(name);
    } catch {
      return true;
    }
  });
  if (missing.length === 0) return;
  const command = `npm install ${missing.map((name) => `${name}@${ranges[name]?.replace("^", "")}`).join(" ")}`;
  throw new MortiseError("DRIVER_MISSING", `${purpose} needs packages that are not installed. Run: ${command}`);
}
