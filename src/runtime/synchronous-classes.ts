import type { BundleInstance } from "./bundle-instance.js";
import { readBeside, writeBeside } from "./modules/compile/side-file.js";

/** The class names whose modules are known to have no top-level `await`, so that a restart need not look again. */
export class SynchronousClasses {
  readonly #directory: string;
  /** What it imports from other bundles counts too. */
  readonly #key: string;
  readonly #names: Set<string>;

  constructor(instance: BundleInstance) {
    const below = new Set(instance.required);
    for (const other of below) for (const next of other.required) below.add(next);
    this.#directory = instance.files.directory;
    this.#key = Array.from(below, ({ release }) => release.hash).join();
    const [key, ...names]: string[] = JSON.parse(readBeside(this.#directory, "synchronous")?.toString() ?? "[]");
    this.#names = new Set(key === this.#key ? names : []);
  }

  has(name: string): boolean {
    return this.#names.has(name);
  }

  add(names: readonly string[]): void {
    if (names.length === 0) return;
    for (const name of names) this.#names.add(name);
    writeBeside(this.#directory, "synchronous", [Buffer.from(JSON.stringify([this.#key, ...this.#names]))]);
  }
}
