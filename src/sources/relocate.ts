import { existsSync } from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";
/**
 * Finds where a stored path is today. Paths are stored whole, because release 0.1.0 reads them too, but they count
 * relative to their folder, so that an application can move.
 */
export class Relocator {
  readonly #folders: readonly string[];
  readonly #files: readonly string[];
  readonly #moved = new Map<string, string>();

  /** `folders` hold bundles; `files` are bundles that were added singly. */
  constructor(folders: readonly string[], files: readonly string[]) {
    this.#folders = folders;
    this.#files = files;
  }

  relocate(path: string): string {
    if (!isAbsolute(path) || this.#files.includes(path)) return path;
    const from = dirname(path);
    if (this.#folders.includes(from)) return path;
    const file = closest(path, this.#files, 2);
    if (file) return file;
    let to = this.#moved.get(from);
    if (to === undefined) {
      // A folder that is still there, under another name than ours, is another host's.
      to = closest(from, this.#folders, existsSync(from) ? 1 : 0) ?? from;
      this.#moved.set(from, to);
    }
    return to === from ? path : join(to, basename(path));
  }
}

/** The one that ends in the most of the same names, and in at least `least`. */
function closest(path: string, others: readonly string[], least: number): string | undefined {
  const names = path.split(sep).reverse();
  const scores = others.map((other) => {
    const differs = other
      .split(sep)
      .reverse()
      .findIndex((name, index) => name !== names[index]);
    return differs < 0 ? names.length : differs;
  });
  const best = Math.max(least, ...scores);
  return scores.indexOf(best) === scores.lastIndexOf(best) ? others[scores.indexOf(best)] : undefined;
}
