import { isAbsolute } from "node:path";
import type { CodeCache } from "./compile/code-cache.js";
import type { ImportStyle } from "./resolve/file-resolver.js";
import { type ResolverOptions, SpecifierResolver, type Target } from "./resolve/specifier-resolver.js";

/** Keeps which file each specifier led to, so that a restart need not read every package.json and try every ending. */
export class RememberingResolver extends SpecifierResolver {
  readonly #cache: CodeCache;
  /** All that decides an answer, beside the bundle's content. */
  readonly #setting: string;

  constructor(options: ResolverOptions, cache: CodeCache) {
    super(options);
    const { shared, required, optional } = options;
    this.#cache = cache;
    this.#setting = JSON.stringify([
      [...shared.keys()],
      [...required.keys()],
      optional,
      process.execArgv,
      process.env.NODE_OPTIONS,
    ]);
  }

  override resolve(specifier: string, folder: string, style: ImportStyle): Target {
    const key = `${style}\0${folder}\0${specifier}`;
    const path = this.#cache.resolved(this.#setting, key);
    if (path !== undefined) return { kind: "file", path, suffix: "" };
    const target = super.resolve(specifier, folder, style);
    if (target.kind !== "file" || target.suffix) return target;
    // Whose zod it is depends on the host's version, and an absolute path on where the bundle is unpacked.
    const lasts = !/^(zod(\/|$)|#|file:)/.test(specifier) && !isAbsolute(specifier);
    if (lasts) this.#cache.keepResolved(key, target.path);
    return target;
  }
}
