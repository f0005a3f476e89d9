import { posix } from "node:path";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { readTsconfig, type Tsconfig } from "../../../bundle/tsconfig.js";

type Found = Tsconfig & { readonly path: string };

/** The tsconfig.json files of one bundle. */
export class Tsconfigs {
  readonly #files: BundleFiles;
  readonly #read = new Map<string, Found>();

  constructor(files: BundleFiles) {
    this.#files = files;
  }

  /** The one in `folder` or nearest above it. A package does not get the bundle's. */
  nearest(folder: string): Found | undefined {
    const path = posix.join(folder, "tsconfig.json");
    if (posix.basename(folder) === "node_modules") return undefined;
    if (!this.#files.has(path)) return folder === "." ? undefined : this.nearest(posix.dirname(folder));
    if (!this.#read.has(path))
      this.#read.set(path, { ...readTsconfig(this.#files.locate(path), this.#files.directory), path });
    return this.#read.get(path);
  }
}
