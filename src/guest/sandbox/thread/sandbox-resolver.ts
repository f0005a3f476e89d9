import { isBuiltin } from "node:module";
import { posix, win32 } from "node:path";
import { nodeError } from "../../../runtime/modules/base/load-errors.js";
import type { ImportStyle } from "../../../runtime/modules/resolve/file-resolver.js";
import {
  type ResolverOptions,
  SpecifierResolver,
  type Target,
} from "../../../runtime/modules/resolve/specifier-resolver.js";
import { EMPTY_MODULE, ROOT_FOLDER } from "../services.js";

/** A package's code for a web worker needs neither Node nor a document. */
const CONDITIONS = ["worker", "browser", "module-sync"];
const OWN_LOCATION = new RegExp(`^(?:file://)?${ROOT_FOLDER}/(.*)$`, "s");
const EMPTY: Target = { kind: "builtin", name: EMPTY_MODULE };

/** Finds modules as a bundler for browsers would, and refuses by name what a sandbox cannot have. */
export class SandboxResolver extends SpecifierResolver {
  constructor(options: ResolverOptions) {
    super({ ...options, conditions: CONDITIONS });
  }

  override resolve(specifier: string, folder: string, style: ImportStyle): Target {
    const [, inside] = OWN_LOCATION.exec(specifier) ?? [];
    if (inside !== undefined) return this.resolve(`./${inside}`, ".", style);
    const [root = ".", replacements] = this.#browserField(folder);
    const isReplaced = !specifier.startsWith(".") && Object.hasOwn(replacements, specifier);
    const replacement = isReplaced ? replacements[specifier] : specifier;
    if (typeof replacement !== "string") return EMPTY;
    const target = this.#find(replacement, isReplaced ? root : folder, style);
    if (target.kind !== "file") return target;
    const path = this.#forBrowser(target.path);
    if (path === undefined) return EMPTY;
    if (/\.node$/i.test(path))
      throw notAvailable(`The native addon ${path}`, "Use a package that is written in JavaScript", style);
    return { ...target, path };
  }

  #find(specifier: string, folder: string, style: ImportStyle): Target {
    if (isBuiltin(specifier) || specifier.startsWith("node:")) {
      // A package of that name, such as "events", does the same in plain JavaScript.
      const path = specifier.startsWith("node:") ? undefined : this.files.package(specifier, folder, style);
      if (path !== undefined) return { kind: "file", path, suffix: "" };
      throw notAvailable(`Node's module "${specifier}"`, "Use the web's APIs or a package that needs no Node", style);
    }
    if (win32.isAbsolute(specifier) || /^[a-z][a-z\d+.-]+:/i.test(specifier))
      throw notAvailable(`"${specifier.slice(0, 200)}", which is outside the bundle,`, "Put it in the bundle", style);
    return super.resolve(specifier, folder, style);
  }

  /** Undefined if its package does without it. */
  #forBrowser(path: string): string | undefined {
    const [root = ".", replacements] = this.#browserField(posix.dirname(path));
    for (const [name, replacement] of Object.entries(replacements)) {
      if (!name.includes(".") || this.files.file(posix.join(root, name)) !== path) continue;
      return typeof replacement === "string" ? (this.files.file(posix.join(root, replacement)) ?? path) : undefined;
    }
    return path;
  }

  /** The folder of the package that `folder` is in, and what its "browser" replaces. */
  #browserField(folder: string): [root: string | undefined, replacements: Record<string, unknown>] {
    const [root, description] = this.files.scopeOf(folder) ?? [];
    const { browser, exports } = Object(root === "." ? undefined : description);
    // A lone file stands for "main". It is often a script for a page where "exports" has a better one.
    return [root, typeof browser === "string" ? (exports ? {} : { ".": browser }) : Object(browser)];
  }
}

/** Code that tries for what it can do without gets the error that it expects. */
function notAvailable(what: string, fix: string, style: ImportStyle): Error {
  const reason = `${what} is not available in a sandbox. ${fix}, or run the bundle at the level "process".`;
  const code = style === "import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND";
  return nodeError(code, "Cannot find module", { code: "NOT_AVAILABLE", reason });
}
