import { createRequire } from "node:module";
import type Semver from "semver";
import { lazyLibrary } from "../system/lazy-library.js";
import type { Files } from "./content.js";

const semver = lazyLibrary<typeof Semver>("semver");

/** `node_modules/zod` is never hashed, so a copy that is to be loaded takes this name. */
export const OWN_ZOD = ".zod";

/** Which copies a folder offers depends on this, and with that its hash. It must not follow Mortise's own range. */
const ANY_HOST = "^4.6.7";

const IN_ZOD = /(^|\/)node_modules\/zod(?=\/|$)/;

/** The path under which a file of a bundle's own zod is hashed. Any other path is left as it is. */
export function hashedPath(path: string): string {
  return path.replace(IN_ZOD, `$1node_modules/${OWN_ZOD}`);
}

export function isInZod(path: string): boolean {
  return IN_ZOD.test(path);
}

export function hostZodVersion(): string {
  return createRequire(import.meta.url)("zod/package.json").version;
}

/** The versions of zod that a package.json asks for at run time. Undefined if it names none. */
export function zodRange(description: unknown): string | undefined {
  const { optionalDependencies, dependencies, peerDependencies } = Object(description);
  const declared: unknown = optionalDependencies?.zod ?? dependencies?.zod ?? peerDependencies?.zod;
  const range = typeof declared === "string" ? declared.replace(/^npm:zod@/, "") : undefined;
  return range !== undefined && semver().validRange(range) !== null ? range : undefined;
}

export function missesHost(range: string | undefined): boolean {
  return range !== undefined && !semver().satisfies(hostZodVersion(), range, { includePrerelease: true });
}

/** Also if only another host's zod is outside it: what that host signed or approved has to be recognised here. */
export function mayMissHost(range: string | undefined): boolean {
  return range !== undefined && (!semver().subset(ANY_HOST, range) || missesHost(range));
}

/** What the bundle and its packages ask for. A package.json that cannot be read is left for loading to report. */
export function zodRanges(files: Pick<Files, "paths" | "sizeOf" | "read">): string[] {
  return files.paths.flatMap((path) => {
    try {
      if (!/(^|\/)package\.json$/.test(path) || files.sizeOf(path) > 2 ** 20) return [];
      return zodRange(JSON.parse(new TextDecoder().decode(files.read(path)))) ?? [];
    } catch {
      return [];
    }
  });
}
