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
  readonly #folded = new Map<string, string>();

  constructor(paths: readonly string[]) {
    this.#exact = new Set(paths);
    for (const path of paths) if (!this.#folded.has(fold(path))) this.#folded.set(fold(path), path);
  }

  get paths(): Iterable<string> {
    return this.#exact;
  }

  /** The first of `candidates` that exists. */
  find(...candidates: string[]): string | undefined {
    return (
      candidates.find((path) => this.#exact.has(path)) ??
      candidates.map((path) => this.#folded.get(fold(path))).find((path) => path !== undefined)
    );
  }
}

function fold(path: string): string {
  return path.normalize("NFC").toLowerCase();
}
