import type { Compiler } from "./compile/compiler.js";
import type { FileResolver } from "./resolve/file-resolver.js";
import type { SpecifierResolver, Target } from "./resolve/specifier-resolver.js";

/** What the `require` of each of a bundle's modules leads to. */
export interface Requiring {
  readonly cache: Record<string, NodeJS.Module | undefined>;
  require(target: Target, parent: NodeJS.Module | undefined): unknown;
}

/** What a module graph needs of the place where it runs: Node, or a sandbox. */
export interface Engine {
  readonly resolver: Pick<SpecifierResolver, "resolve" | "ownZodVersion"> & {
    readonly files: Pick<FileResolver, "file" | "json">;
  };
  readonly compiler: Pick<Compiler, "compile" | "exportsOf" | "instantiate" | "close">;
  /** What every CommonJS module exports, beside its default and what is found in its text. */
  readonly commonJsExports: readonly string[];
  createModule(path: string, requiring: Requiring): NodeJS.Module;
  /** JSON, or a native addon. */
  loadData(path: string): unknown;
  /** A module that is neither a bundle's nor shared by the host. */
  requireOutside(name: string, requiring: Requiring): unknown;
  importOutside(name: string, isJson: boolean): Promise<object>;
  /** A module's `import.meta`. */
  meta(path: string, suffix: string): object;
  /** With the author's files and lines. */
  stackOf(error: Error): string;
}
