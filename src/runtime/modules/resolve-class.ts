import type { BundleFiles } from "../../bundle/bundle-files.js";
import { MortiseError } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";
import { isModulePath } from "../../manifest/manifest.js";
import type { ModuleLoader } from "./module-loader.js";

export interface ClassSources {
  /** The built-in classes and the host's. */
  readonly classes: ReadonlyMap<string, unknown>;
  readonly files: BundleFiles;
  readonly loader: ModuleLoader;
}

/** What a manifest's class name stands for: a known class, `path#export`, or a dotted name. */
export function resolveClass(name: string, { classes, files, loader }: ClassSources): unknown {
  if (classes.has(name)) return classes.get(name);
  const [given, wanted] = splitClassName(name);
  const path = loader.resolver.file(given);
  if (path === undefined) {
    if (!isModulePath(name)) throw notFound(`There is no class "${name}". ${dottedFix(name, given, classes, files)}`);
    throw notFound(
      `"${given}" is not in the bundle.${didYouMean(given.replace(/^\.\//, ""), files.paths) || " Pack it too."}`,
    );
  }
  const exported = loader.load(path);
  const exports: Record<string, unknown> = Object(exported);
  const fileName = (): string => /([^/.]+)[^/]*$/.exec(given)?.[1] ?? "";
  const whole = typeof exported === "function" ? exported : undefined;
  const named = (key: string): unknown => (Object.hasOwn(exports, key) ? exports[key] : undefined);
  const found = wanted && wanted !== "default" ? named(wanted) : (named("default") ?? whole ?? named(fileName()));
  if (found !== undefined) return found;
  const names = Object.keys(exports);
  const fix =
    names.length === 0
      ? ` Write "export${wanted ? "" : " default"}" in front of the class.`
      : (wanted && didYouMean(wanted, names)) || ` It exports ${names.join(", ")}; name one after a "#".`;
  throw notFound(`${path} has no ${wanted ? `export "${wanted}"` : "default export"}.${fix}`);
}

/** The module that a class name stands for, and the export if it names one. */
export function splitClassName(name: string): [module: string, exported?: string] {
  const [given = "", wanted] = isModulePath(name) ? name.replaceAll("\\", "/").split("#") : [name.replaceAll(".", "/")];
  return [given, wanted];
}

function dottedFix(name: string, path: string, classes: ClassSources["classes"], files: BundleFiles): string {
  if (files.find(`${path}.class`)) return `Java classes do not run here. Write it as ${path}.js.`;
  return (
    didYouMean(name, classes.keys()).trim() || `Add ${path}.js to the bundle, or have the host list it in \`classes\`.`
  );
}

function notFound(reason: string): MortiseError {
  return new MortiseError("CLASS_NOT_FOUND", reason);
}
