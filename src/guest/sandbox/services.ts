import type { ErrorCode } from "../../errors/codes.js";
import type { Place, Problem } from "../../errors/errors.js";
import type { Position } from "../../runtime/modules/base/stack-traces.js";
import type { CommonJsExports, CompiledModule, Edit } from "../../runtime/modules/compile/compiled-module.js";
import type { ImportStyle } from "../../runtime/modules/resolve/file-resolver.js";
import type { Target } from "../../runtime/modules/resolve/specifier-resolver.js";

// What a sandbox's thread works out for it. Arguments and results are JSON, but for bytes as the result or the first argument.

/** Where a sandbox's code sees its bundle's files. */
export const ROOT_FOLDER = "/bundle";

/** The "built-in" module that stands for one which a package does without in a browser. */
export const EMPTY_MODULE = "empty";

export type PlainTarget =
  | Exclude<Target, { kind: "bundle" }>
  | { readonly kind: "bundle"; readonly name: string; readonly id: string; readonly subpath: string };

/** The names that lead out of a bundle. */
export interface ForeignNames {
  readonly shared: readonly string[];
  readonly required: readonly string[];
  readonly optional: readonly string[];
}

/** They reach the bundle's own files and no others. */
export interface FileServices {
  setNames(names: ForeignNames): void;
  paths(): string[];
  find(paths: string[]): string | undefined;
  read(path: string): Uint8Array;
  readText(path: string): string;
  findModule(name: string): string | undefined;
  resolve(specifier: string, folder: string, style: ImportStyle): [PlainTarget, Pick<Problem, "code" | "message">[]];
  ownZodVersion(folder: string): string | undefined;
  /** Its text, once that is known to be JSON. */
  json(path: string): string;
  compile(path: string): CompiledModule;
  exportsOf(path: string): CommonJsExports;
  /** `edits` are those that were made on that line or before it. */
  original(path: string, edits: readonly Edit[], line: number, column: number): Position;
}

export const URL_PARTS = [
  ...["href", "origin", "protocol", "username", "password", "host", "hostname", "port"],
  ...["pathname", "search", "hash"],
] as const;

export type UrlParts = Record<(typeof URL_PARTS)[number], string>;

/** They only compute. */
export interface WebServices {
  parseUrl(url: string, base: string | null): UrlParts | undefined;
  changeUrl(href: string, part: keyof UrlParts, value: string): UrlParts;
  parseQuery(query: string): [string, string][];
  writeQuery(pairs: [string, string][]): string;
  encode(text: string): Uint8Array;
  encodingOf(label: string): string;
  decode(bytes: Uint8Array, encoding: string, fatal: boolean, ignoreBOM: boolean): string;
  atob(text: string): string;
  btoa(text: string): string;
  randomBytes(count: number): Uint8Array;
  randomUuid(): string;
  digest(bytes: Uint8Array, hash: string): Uint8Array;
  /** The key comes first in `bytes`. */
  hmac(bytes: Uint8Array, keyLength: number, hash: string): Uint8Array;
}

export interface Failure {
  readonly name: string;
  readonly message: string;
  readonly code?: string;
  readonly explanation?: Place & { readonly code: ErrorCode; readonly reason: string };
  readonly missingPackage?: string;
}

export interface Answer {
  readonly value?: unknown;
  readonly failure?: Failure;
}
