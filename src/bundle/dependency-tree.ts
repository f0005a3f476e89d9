import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { MortiseError, messageOf } from "../errors/errors.js";
import { decodeStrictly } from "../manifest/decode-text.js";
import { checkLimit, type Limits } from "./limits.js";
import { mayMissHost, missesHost, OWN_ZOD, zodRange } from "./own-zod.js";
import { isClutter } from "./paths.js";

export interface DependencyTree {
  /** Each package's real folder, by its place in the bundle: `node_modules/a/`, `node_modules/a/node_modules/b/`. */
  readonly packages: Map<string, string>;
  /** Dependencies that are not installed. */
  readonly missing: string[];
}

type Kind = "dependencies" | "optionalDependencies" | "peerDependencies" | "devDependencies";
type Description = Partial<Record<Kind, object>>;

const NAME = /^(?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*$/;

/**
 * What a package needs at run time, found as Node would find it and laid out afresh. That leaves out development
 * tools, and works for hoisted and linked installs alike. Undefined if the folder declares no dependencies at all.
 */
export function dependencyTree(folder: string, limits: Limits): DependencyTree | undefined {
  const root = describe(folder);
  if (!root.dependencies && !root.devDependencies && !root.optionalDependencies) return undefined;
  const placed = new Map([["", realpathSync(folder)]]);
  const missing: string[] = [];
  for (const [prefix, source] of placed) {
    checkLimit("pathDepth", prefix.split("/").length, limits, { file: folder });
    if (prefix.endsWith("node_modules/zod/")) continue;
    const description = describe(source);
    const { dependencies = {}, optionalDependencies = {}, peerDependencies } = description;
    // The bundle's own peers are the host's to provide.
    const names = Object.keys({ ...dependencies, ...optionalDependencies, ...(prefix && peerDependencies) });
    const needed = names.filter((one) => NAME.test(one) && !isClutter(`node_modules/${one}`)).sort();
    const range = zodRange(description);
    for (const name of mayMissHost(range) ? [...needed, "zod"] : needed) {
      const found = findInstalled(name, source);
      const isRequired = name in dependencies && !(name in optionalDependencies);
      if (!found && isRequired && (name !== "zod" || missesHost(range))) missing.push(name);
      const visible = visibleFrom(prefix, name, placed);
      if (found && visible !== found) placed.set(`${visible ? prefix : ""}node_modules/${name}/`, found);
    }
  }
  placed.delete("");
  return { packages: placed, missing };
}

function describe(folder: string): Description {
  const file = join(folder, "package.json");
  try {
    return existsSync(file) ? Object(JSON.parse(decodeStrictly(readFileSync(file), {}))) : {};
  } catch (cause) {
    throw new MortiseError("SYNTAX_ERROR", `This is not JSON: ${messageOf(cause)}.`, { file, cause });
  }
}

function findInstalled(name: string, from: string): string | undefined {
  // A packed bundle may have been unzipped.
  const candidates = (name === "zod" ? [name, OWN_ZOD] : [name]).map((one) => join(from, "node_modules", one));
  const found = candidates.find((candidate) => existsSync(candidate));
  if (found) return realpathSync(found);
  return dirname(from) === from ? undefined : findInstalled(name, dirname(from));
}

/** The package that `name` would give from `prefix`, in the layout so far. */
function visibleFrom(prefix: string, name: string, placed: ReadonlyMap<string, string>): string | undefined {
  const found = placed.get(`${prefix}node_modules/${name}/`);
  return (
    found ?? (prefix ? visibleFrom(prefix.slice(0, prefix.lastIndexOf("node_modules/")), name, placed) : undefined)
  );
}
