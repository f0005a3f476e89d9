import { existsSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { isAbsolute, join, posix, relative, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { messageOf, warning } from "../../../errors/errors.js";
import { MissingPackageError } from "../../../errors/missing-package-error.js";
import { didYouMean } from "../../../errors/nearest-name.js";
import type { Bundle } from "../../../registry/bundle.js";
import type { BundleInstance } from "../../bundle-instance.js";
import { nodeError } from "../base/load-errors.js";
import { isOwnFile } from "../base/own-file.js";
import { Tsconfigs } from "../base/tsconfigs.js";
import type { ImportStyle } from "./file-resolver.js";
import { FileResolver, splitSpecifier } from "./file-resolver.js";
import { prepareForNode } from "./node-view.js";
import { ZodResolver } from "./zod-resolver.js";

/** What a specifier stands for. */
export type Target =
  /** `suffix` is a query or fragment, which makes it a module of its own. */
  | { readonly kind: "file"; readonly path: string; readonly suffix: string }
  | { readonly kind: "builtin" | "shared"; readonly name: string }
  /** A path or URL outside the bundle, or a part of the host's zod. Node loads it. */
  | { readonly kind: "outside"; readonly name: string }
  | { readonly kind: "bundle"; readonly name: string; readonly bundle: BundleInstance; readonly subpath: string };

export interface ResolverOptions {
  readonly bundle: Bundle;
  /** The bundle's file or folder, which errors and stack traces name. */
  readonly file: string;
  readonly files: BundleFiles;
  /** The host's modules, by specifier. */
  readonly shared: ReadonlyMap<string, unknown>;
  /** The bundles that it requires and that are there, by id. */
  readonly required: ReadonlyMap<string, BundleInstance>;
  /** The ids of those that it can do without, there or not. */
  readonly optional: readonly string[];
  /** For a package's `exports` and `imports`, in place of Node's. */
  readonly conditions?: readonly string[];
}

const STARTS_NODE = /^(node:)?(worker_threads|child_process|cluster)$/;
const ZOD = /^zod(\/|$)/;
const HOST_PACKAGE = /^(mortise|zod)(\/|$)/;
const RELATIVE = /^\.\.?(\/|$)/;

/** Decides whose module a specifier names: Node's, the host's, another bundle's or this one's. */
export class SpecifierResolver {
  readonly files: FileResolver;
  readonly #options: ResolverOptions;
  readonly #tsconfigs: Tsconfigs;
  readonly #zod: ZodResolver;
  readonly #hostFiles = new Map<string, Target>();
  #isPreparedForNode = false;

  constructor(options: ResolverOptions) {
    this.#options = options;
    this.#tsconfigs = new Tsconfigs(options.files);
    this.files = new FileResolver(options.files, options.conditions);
    this.#zod = new ZodResolver(this.files, (reason, entry) => this.#warn(reason, entry));
  }

  /** `folder` is that of the importing file. Throws as Node does. */
  resolve(specifier: string, folder: string, style: ImportStyle): Target {
    if (RELATIVE.test(specifier)) return this.#relative(specifier, folder, style);
    const { shared, required } = this.#options;
    if (STARTS_NODE.test(specifier)) this.#prepareForNode();
    const zod = ZOD.test(specifier) ? this.#zod.copyFor(folder) : undefined;
    if (zod !== undefined) {
      const path = this.#zod.inCopy(zod, splitSpecifier(specifier)[1], style);
      if (path !== undefined) return { kind: "file", path, suffix: "" };
      throw this.#missingFile(specifier, zod + specifier.slice("zod".length), style);
    }
    if (isBuiltin(specifier)) return { kind: "builtin", name: specifier.replace(/^(node:)?/, "node:") };
    if (shared.has(specifier)) return { kind: "shared", name: specifier };
    if (/^zod\//.test(specifier)) return { kind: "outside", name: specifier };
    if (isAbsolute(specifier) || /^[a-z][a-z\d+.-]+:/i.test(specifier)) return this.#absolute(specifier, style);
    if (specifier.startsWith("#")) {
      const target = this.files.alias(specifier, folder, style);
      return this.resolve(target, RELATIVE.test(target) ? "." : folder, style);
    }
    const [name, subpath] = splitSpecifier(specifier);
    const bundle = required.get(name);
    if (bundle) return { kind: "bundle", name: specifier, bundle, subpath };
    const path =
      name === "mortise"
        ? undefined
        : (this.files.package(specifier, folder, style) ?? this.#byTsconfig(specifier, folder));
    if (path !== undefined) return { kind: "file", path, suffix: "" };
    throw this.#missingPackage(specifier, style);
  }

  /** As `require.resolve(specifier, { paths })` does, or with `areModules` as in `module.paths`. */
  resolveFrom(specifier: string, locations: readonly string[], areModules: boolean): Target {
    if (ZOD.test(specifier)) return this.resolve(specifier, this.pathOf(locations[0] ?? "") ?? ".", "require");
    if (isBuiltin(specifier) || isAbsolute(specifier) || this.#options.shared.has(specifier))
      return this.resolve(specifier, ".", "require");
    for (const location of locations) {
      const folder = this.pathOf(location);
      try {
        if (folder === undefined) {
          const name = createRequire(join(location, "_")).resolve(areModules ? join(location, specifier) : specifier);
          return this.#absolute(name, "require");
        }
        if (!areModules) return this.resolve(specifier, folder, "require");
        const path = this.files.inModules(folder, specifier, "require");
        if (path !== undefined) return { kind: "file", path, suffix: "" };
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw error;
      }
    }
    throw this.#missingPackage(specifier, "require");
  }

  /** The file of the host's zod or Mortise. Loading it by that name then gives the same module. */
  hostFile(target: Target): string | undefined {
    if ((target.kind !== "shared" && target.kind !== "outside") || !HOST_PACKAGE.test(target.name)) return undefined;
    const location = createRequire(import.meta.url).resolve(target.name);
    this.#hostFiles.set(location, target);
    return location;
  }

  /** The version of the copy of zod that code in `folder` gets. Undefined if it gets the host's. */
  ownZodVersion(folder: string): string | undefined {
    const copy = this.#zod.copyFor(folder);
    return copy && String(this.files.describe(copy)?.version);
  }

  /** A place on disk, relative to the bundle. Undefined if it is outside. */
  pathOf(location: string): string | undefined {
    const path = relative(this.#options.files.directory, location).replaceAll(sep, "/");
    return isAbsolute(path) || /^\.\.(\/|$)/.test(path) ? undefined : path || ".";
  }

  /** By `paths` and `baseUrl`. They come last, because they often only point an editor at a package's types. */
  #byTsconfig(specifier: string, folder: string): string | undefined {
    if (!isOwnFile(`${folder}/`)) return undefined;
    for (const location of this.#tsconfigs.candidates(specifier, folder)) {
      const inside = this.pathOf(location);
      const path = inside && this.files.file(inside);
      if (path && !/\.d\.[cm]?ts$/.test(path)) return path;
    }
    return undefined;
  }

  #prepareForNode(): void {
    if (this.#isPreparedForNode) return;
    this.#isPreparedForNode = true;
    try {
      prepareForNode(this.#options.files);
    } catch (error) {
      this.#warn(
        `Its workers and child processes may not find zod or mortise (${messageOf(error)}). Let the host make links in its state directory, or use those modules only in the main thread.`,
      );
    }
  }

  #warn(reason: string, entry?: string): void {
    const { bundle, file } = this.#options;
    const { code, message } = warning("MODULE_NOT_FOUND", reason, { file, entry });
    bundle.logger.warn({ code }, message);
  }

  #relative(specifier: string, folder: string, style: ImportStyle): Target {
    const find = (given: string): string | undefined => this.files.file(`${folder}/${given}`);
    // For `import` it is a URL.
    const [, head = "", suffix = ""] =
      (style === "import" && /[?#%]/.test(specifier) && /^([^?#]*)(.*)$/s.exec(specifier)) || [];
    const decoded = head ? find(decodeLeniently(head)) : undefined;
    const path = decoded ?? find(specifier);
    if (path !== undefined) return { kind: "file", path, suffix: decoded === undefined ? "" : suffix };
    throw this.#missingFile(specifier, posix.join(folder, specifier), style);
  }

  #absolute(specifier: string, style: ImportStyle): Target {
    const url = specifier.startsWith("file:") ? new URL(specifier) : undefined;
    if (!url && !isAbsolute(specifier)) return { kind: "outside", name: specifier };
    const location = url ? fileURLToPath(url) : specifier;
    const hosts = this.#hostFiles.get(location);
    if (hosts) return hosts;
    const inside = this.pathOf(location);
    const path = inside && this.files.file(/[/\\]$/.test(location) ? `${inside}/` : inside);
    if (path) return { kind: "file", path, suffix: url ? url.search + url.hash : "" };
    // The code may have written a file there itself.
    if (inside && !existsSync(location)) throw this.#missingFile(specifier, inside, style);
    return { kind: "outside", name: style === "import" ? (url ?? pathToFileURL(location)).href : location };
  }

  #missingFile(specifier: string, path: string, style: ImportStyle): Error {
    const reason = `"${specifier}" is not in the bundle.${didYouMean(path, this.#options.files.paths) || " Pack it too."}`;
    const code = style === "import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND";
    return nodeError(code, `Cannot find module '${specifier}'`, { code: "MODULE_NOT_FOUND", reason });
  }

  #missingPackage(specifier: string, style: ImportStyle): Error {
    const [name] = splitSpecifier(specifier);
    const isBundle = this.#options.optional.includes(name);
    const fix = isBundle
      ? "That optional bundle does not run, has another version, or requires this one in turn. Catch this error, around require() or import()."
      : "Put it in the bundle's node_modules and its package.json's dependencies, name its bundle in <requires>, or have the host list it in `shared`.";
    const linked = " If pnpm or a workspace installed it, a plain zip loses it: use `mortise pack`.";
    const reason = `The module "${specifier}" is not available. ${fix}${isBundle || !this.files.describe(".") ? "" : linked}`;
    const explanation = { code: "MODULE_NOT_FOUND", reason, cause: new MissingPackageError(specifier) } as const;
    if (style === "require" || isBundle)
      return nodeError("MODULE_NOT_FOUND", `Cannot find module '${specifier}'`, explanation);
    return nodeError("ERR_MODULE_NOT_FOUND", `Cannot find package '${name}'`, explanation);
  }
}

function decodeLeniently(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
