import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { MortiseError } from "../../errors/errors.js";
import { demandOwnFiles } from "../../system/own-package.js";

/**
 * Drivers are optional peer dependencies of any version, so that an application's own never stops `npm install`.
 * What is needed of them is checked here instead.
 */
const DRIVERS = {
  bullmq: { least: "6.7", install: "6" },
  kysely: { least: "0.28", install: "0.28" },
  libsql: { least: "0.5", install: "0.5" },
  pg: { least: "8.11", install: "8" },
};

type Driver = keyof typeof DRIVERS;

/** Names those that are missing or too old, before anything tries to import them. */
export function demandDrivers(purpose: string, names: readonly Driver[]): void {
  demandOwnFiles();
  const lacking = names.flatMap((name) => {
    const lack = lackOf(name);
    return lack ? [{ lack, package: `${name}@${DRIVERS[name].install}` }] : [];
  });
  if (lacking.length === 0) return;
  const [lacks, packages] = [lacking.map((one) => one.lack), lacking.map((one) => one.package)];
  throw new MortiseError(
    "DRIVER_MISSING",
    `${purpose} needs ${lacks.join("; ")}. Run: npm install ${packages.join(" ")}`,
  );
}

function lackOf(name: Driver): string | undefined {
  const { resolve } = createRequire(import.meta.url);
  // Not every package exports this file, and the standalone output of Next.js has no CommonJS entry point to resolve.
  const file = resolve
    .paths(name)
    ?.map((folder) => join(folder, name, "package.json"))
    .find((path) => existsSync(path));
  try {
    // With no node_modules, as under Yarn's Plug'n'Play, the version is taken on trust.
    if (file === undefined) return void resolve(name);
  } catch {
    return `${name}, which is not installed`;
  }
  const [version, { least }] = [String(JSON.parse(readFileSync(file, "utf8")).version), DRIVERS[name]];
  const tooOld = version.localeCompare(least, "en", { numeric: true }) < 0;
  return tooOld ? `${name} ${least} or later, but ${version} is installed` : undefined;
}
