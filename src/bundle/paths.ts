export const MANIFEST_PATH = "META-INF/extensions.xml";

/** What systems, editors and package managers leave in a folder, and the modules that always come from the host. */
const CLUTTER = new RegExp(
  `(?:^|/)(?:${[
    "__MACOSX",
    String.raw`\.DS_Store|\._[^/]*|Thumbs\.db|desktop\.ini`,
    String.raw`\.git|\.svn|\.hg|\.mortise`,
    String.raw`\.[^/]*\.sw[op]|\.#[^/]*|[^/]*~`,
    String.raw`node_modules/(?:\.bin|\.cache|\.vite[^/]*|mortise|zod)`,
  ].join("|")})(?:/|$)`,
  "i",
);

/** Clutter is no part of a bundle: it is not hashed, signed, copied or loaded. */
export function isClutter(path: string): boolean {
  return CLUTTER.test(path);
}

/** Finds a bundle's files as typed, else whatever their letter case or the way their accents are composed. */
export class PathIndex {
  readonly #exact: ReadonlySet<string>;
  #folded: Map<string, string> | undefined;

  constructor(paths: readonly string[]) {
    this.#exact = new Set(paths);
  }

  get paths(): Iterable<string> {
    return this.#exact;
  }

  has(path: string): boolean {
    return this.#exact.has(path);
  }

  /** The first of `candidates` that exists. */
  find(...candidates: string[]): string | undefined {
    const exact = candidates.find((path) => this.#exact.has(path));
    if (exact !== undefined) return exact;
    // Reversed, so that the first of two that differ only in case is the one that stays.
    this.#folded ??= new Map([...this.#exact].reverse().map((path) => [fold(path), path]));
    return candidates.map((path) => this.#folded?.get(fold(path))).find((path) => path !== undefined);
  }
}

/** The first two paths that are one on Windows and macOS: two files, or a file and a folder. */
export function findCaseTwins(paths: readonly string[]): readonly [string, string] | undefined {
  const files = new Map<string, string>();
  for (const path of paths) {
    const twin = files.get(fold(path));
    if (twin !== undefined) return [twin, path];
    files.set(fold(path), path);
  }
  for (const folder of new Set(paths.map((path) => path.slice(0, path.lastIndexOf("/") + 1)))) {
    for (let end = folder.indexOf("/"); end > 0; end = folder.indexOf("/", end + 1)) {
      const twin = files.get(fold(folder.slice(0, end)));
      if (twin !== undefined) return [twin, folder.slice(0, end + 1)];
    }
  }
  return undefined;
}

export function fold(path: string): string {
  return path.normalize("NFC").toLowerCase();
}
