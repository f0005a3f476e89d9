import { posix } from "node:path";
import { hostZodVersion, missesHost, OWN_ZOD, zodRange } from "../../../bundle/own-zod.js";
import { type FileResolver, foldersFrom, type ImportStyle } from "./file-resolver.js";

/** Decides, for each package, between the host's zod and a copy in the bundle. */
export class ZodResolver {
  readonly #files: FileResolver;
  readonly #warn: (reason: string, entry: string) => void;
  readonly #copies = new Map<string, string | undefined>();

  constructor(files: FileResolver, warn: (reason: string, entry: string) => void) {
    this.#files = files;
    this.#warn = warn;
  }

  /** The folder of the copy that code in `folder` gets. Undefined if it gets the host's. */
  copyFor(folder: string): string | undefined {
    for (const above of foldersFrom(folder)) {
      if (posix.basename(above) === OWN_ZOD) return above;
      const range = zodRange(this.#files.describe(above));
      if (range !== undefined) {
        if (!this.#copies.has(above)) this.#copies.set(above, this.#choose(above, range));
        return this.#copies.get(above);
      }
      // A package.json further inside a package may only set the `type`.
      if (/(^|\/)node_modules\/(@[^/]+\/)?[^/]+$/.test(above)) break;
    }
    return undefined;
  }

  inCopy(copy: string, subpath: string, style: ImportStyle): string | undefined {
    return this.#files.inModules(posix.dirname(copy), posix.join(OWN_ZOD, subpath), style);
  }

  #choose(root: string, range: string): string | undefined {
    if (!missesHost(range)) return undefined;
    const copies = Array.from(foldersFrom(root), (above) => posix.join(above, "node_modules", OWN_ZOD));
    const copy = copies.find((one) => this.#files.describe(one));
    if (copy === undefined) {
      const reason = `This asks for zod ${range}, but gets the host's ${hostZodVersion()}: the bundle has no copy, or was signed, approved or rolled back without one. Run npm install in its folder, then \`mortise pack\`.`;
      this.#warn(reason, posix.join(root, "package.json"));
    }
    return copy;
  }
}
