import type { Problem } from "../../../errors/errors.js";

// What is known of a module before it is linked. All of it is plain data, because it is cached.

/** Replaces a stretch of the text. It never adds or removes a line. */
export type Edit = readonly [start: number, end: number, text: string];

export interface ModuleRequest {
  readonly specifier: string;
  readonly line: number;
  /** Of `with { … }`. */
  readonly attributes?: Readonly<Record<string, string>>;
}

/** An export of another module. */
export interface ImportedName {
  /** An index into `requests`. */
  readonly request: number;
  /** Null for the namespace. */
  readonly name: string | null;
}

/** As `{ name }`, after `new`, as `name()`, or as that at the start of a statement. */
export type UseForm = "shorthand" | "new" | "call" | "first call";

/** Where an imported name is read. */
export type Use = readonly [start: number, end: number, form?: UseForm];

export interface ImportEntry extends ImportedName {
  readonly local: string;
  readonly uses: readonly Use[];
  readonly isAssigned?: boolean;
  /** Where all of `uses` are of the form `name.member`. */
  readonly members?: readonly string[];
  /** A namespace's second entry, for its uses that name no member. It has no variable, so it is always read as if live. */
  readonly isRest?: boolean;
}

export interface LocalExport {
  /** Null for the value of `export default <expression>`. */
  readonly local: string | null;
  readonly names: readonly string[];
  /** It may be assigned after the module has run. */
  readonly changes: boolean;
  /** Where that is done, if it is only ever by `name = value` or the like. */
  readonly assignments?: readonly number[];
}

export interface ModuleSyntax {
  readonly requests: readonly ModuleRequest[];
  readonly imports: readonly ImportEntry[];
  readonly locals: readonly LocalExport[];
  readonly reexports: readonly (ImportedName & { readonly as: string })[];
  /** The requests of `export *`. */
  readonly stars: readonly number[];
  /** Of the first `await` outside a function. */
  readonly awaitLine?: number;
  /** Which of `require`, `module` and the rest it takes for granted. */
  readonly commonJsNames: readonly string[];
  readonly usesMeta: boolean;
  readonly usesEval: boolean;
  /** Its default export is a function that was declared with no name. */
  readonly namelessDefault: boolean;
}

export interface CommonJsExports {
  readonly exports: readonly string[];
  readonly reexports: readonly string[];
}

export interface CompiledModule {
  /** JavaScript. */
  readonly text: string;
  /** In order. */
  readonly edits: readonly Edit[];
  /** Ends every name that is added to the code, so that none is one of the code's own. */
  readonly mark: string;
  /** Undefined for CommonJS. */
  readonly syntax?: ModuleSyntax;
  /** Found when a package first imports it. */
  readonly lexed?: CommonJsExports;
  /** It may call `import()` from text that it evaluates. */
  readonly evaluatesImport?: boolean;
  /** Of a source map from `text` to the file, if that is TypeScript or JSX. */
  readonly mappings?: string;
  /** It is one of the bundle's own files, and names a source map. */
  readonly namesMap?: boolean;
  readonly warning?: Problem;
  /** The code that was last generated from it, if the cache has that. */
  readonly made?: { readonly shape: string | undefined; readonly code: string };
}

/** The names that are added to a module's code. Each is no longer than what it replaces, so that columns stay. */
export function addedNames(mark: string): Record<"link" | "default" | "import" | "meta", string> {
  return { link: `link0${mark}`, default: `d0${mark}`, import: `i${mark}`, meta: `m${mark}` };
}

/** `import()` and `import.meta` become `new` of such a function, because V8 quotes no name from that in an error. */
export function forNew<Given extends unknown[]>(give: (...given: Given) => object): (...given: Given) => object {
  function construct(...given: Given): object {
    return give(...given);
  }
  return construct;
}
