import { posix, relative, sep } from "node:path";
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

  /** The nearest one, unless that leaves the file to one of its `references`. */
  forFile(path: string): Found | undefined {
    const nearest = this.#nearest(posix.dirname(path));
    if (!nearest || nearest.references.length === 0) return nearest;
    const projects = new Set([nearest]);
    let flaw = nearest.flaw;
    for (const project of projects) {
      if (project.covers(this.#files.locate(path))) return project;
      for (const location of project.references) {
        const inside = relative(this.#files.directory, location).replaceAll(sep, "/");
        if (this.#files.has(inside)) projects.add(this.#at(inside));
        else flaw ??= `It refers to ${inside}, which is not in the bundle`;
      }
    }
    return { ...nearest, flaw };
  }

  /** The places on disk that `paths` and `baseUrl` give for a specifier that is imported in `folder`. */
  candidates(specifier: string, folder: string): string[] {
    const tsconfigs = [this.forFile(posix.join(folder, "index.ts")), this.#nearest(folder)];
    return tsconfigs.flatMap((tsconfig) => tsconfig?.candidates(specifier) ?? []);
  }

  /** The one in `folder` or nearest above it. A package does not get the bundle's. */
  #nearest(folder: string): Found | undefined {
    const path = posix.join(folder, "tsconfig.json");
    if (posix.basename(folder) === "node_modules") return undefined;
    if (this.#files.has(path)) return this.#at(path);
    return folder === "." ? undefined : this.#nearest(posix.dirname(folder));
  }

  #at(path: string): Found {
    if (!this.#read.has(path))
      this.#read.set(path, { ...readTsconfig(this.#files.locate(path), this.#files.directory), path });
    return this.#read.get(path) as Found;
  }
}
