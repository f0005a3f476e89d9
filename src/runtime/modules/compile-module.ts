import { compileFunction } from "node:vm";
import type { Options, transform } from "sucrase";
import { MortiseError, messageOf, type Place } from "../../errors/errors.js";
import { lazyLibrary } from "../../system/lazy-library.js";
import { ownContext } from "../../system/own-context.js";
import { type NamedImport, namedImportsOf } from "./named-imports.js";

/** What a module's code can refer to. The last two are what rewritten `import` and `export` statements use. */
const SCOPE = ["exports", "require", "module", "__filename", "__dirname", "$mortise_exports", "$mortise_import"];

/** The specifier by which rewritten code asks for its `import.meta`. */
export const META = "mortise:meta";

/** Sucrase would drop it without a word. */
const VALUE_NAMESPACE =
  /^(?:export +)?namespace +[\w.]+\s*\{[^}]*?\bexport\s+(?:async\s+)?(?:const|let|var|function|class|enum)\b/m;
const COMPILE_FIRST = "Do without it, or compile the file with tsc first.";

type ModuleFunction = (this: unknown, ...scope: unknown[]) => void;

export interface CompiledModule {
  readonly run: ModuleFunction;
  /** It has `export` statements, rather than CommonJS exports. */
  readonly isModule: boolean;
  readonly imports: readonly NamedImport[];
}

/**
 * Turns ESM, CommonJS or TypeScript into a function, keeping every line where it was.
 * Node never frees a module that `import()` loaded; a function is collected like any other value.
 */
export function compileModule(source: string, path: string, place: Place): CompiledModule {
  const filename = `${place.file}/${path}`;
  const text = source.replace(/^#!/, "//");
  const typescript = /\.[cm]?ts$/i.test(path);
  const namespace = typescript ? VALUE_NAMESPACE.exec(text) : null;
  if (namespace) {
    const at = { ...place, entry: path, line: text.slice(0, namespace.index).split("\n").length };
    throw new MortiseError("SYNTAX_ERROR", `A namespace that holds values is not supported. ${COMPILE_FIRST}`, at);
  }
  let commonJsError: unknown;
  if (!typescript && !/\.mjs$/i.test(path)) {
    try {
      const compiled = compile(text, filename);
      return { run: withDynamicImports(text, filename) ?? compiled, isModule: false, imports: [] };
    } catch (error) {
      commonJsError = error;
    }
  }
  let body: string | undefined;
  try {
    // The block lets an ES module declare its own `require` or `__dirname`.
    const code = rewrite(text, typescript ? ["typescript"] : []);
    body = `"use strict";{${hoistedExports(code)}${code}\n}`;
    return { run: compile(body, filename), isModule: code.includes("$mortise_exports"), imports: namedImportsOf(code) };
  } catch (error) {
    const isModule = /^\s*(import|export)\b/m.test(text);
    throw explain(isModule ? error : (commonJsError ?? error), text, body, { ...place, entry: path });
  }
}

/** Undefined if the script has no `import()`, or is sloppy code, such as `with`, that sucrase cannot parse. */
function withDynamicImports(script: string, filename: string): ModuleFunction | undefined {
  if (!/\bimport\s*\(/.test(script)) return undefined;
  try {
    return compile(rewrite(script, []).replace('"use strict";', ""), filename);
  } catch {
    return undefined;
  }
}

export function topLevelAwaitError(place: Place): MortiseError {
  const reason =
    "Top-level await cannot be used, because a bundle's code loads synchronously. Move it into a function.";
  return new MortiseError("TOP_LEVEL_AWAIT", reason, place);
}

function compile(body: string, filename: string): ModuleFunction {
  try {
    return compileFunction(body, [...SCOPE, "await"], { filename, parsingContext: ownContext }) as ModuleFunction;
  } catch {
    // A script may declare an `await` of its own.
    return compileFunction(body, SCOPE, { filename, parsingContext: ownContext }) as ModuleFunction;
  }
}

/** Sucrase makes an expression of it, which then runs on into the next statement. With a name, it stays a declaration. */
const NAMELESS_DEFAULT =
  /\bexport\s+default\s+(?:class(?=\s*\{|\s+extends\b)|(?:async\s+)?function(?:\s*\*)?(?=\s*\())/g;

const sucrase = lazyLibrary<{ transform: typeof transform }>("sucrase");

/**
 * Sucrase emits `require` and `exports` without looking whether the module has its own, and leaves `import.meta`.
 * So the module's words are disguised first, sucrase's are renamed, and then the disguise is taken off. `import.meta`
 * is disguised as an imported name, which makes sucrase rewrite it in code and leave it alone in strings.
 */
function rewrite(text: string, transforms: Options["transforms"]): string {
  let disguised = text.replace(/\b(require|exports)\b/g, "$1_0mortise").replace(NAMELESS_DEFAULT, "$& $$default");
  if (/\bimport\.meta\b/.test(text)) {
    disguised = `import meta_0mortise from "${META}";${disguised.replace(/\bimport\.meta\b/g, "meta_0mortise")}`;
  }
  return sucrase()
    .transform(disguised, { transforms: [...transforms, "imports"], disableESTransforms: true })
    .code.replace(/\brequire\b/g, "$mortise_import")
    .replace(/(?<!module\.)\bexports\b/g, "$mortise_exports")
    .replace(/\b(require|exports)_0mortise\b/g, "$1")
    .replace(/\bmeta_0mortise\b/g, "import.meta")
    .replace(/(\bexport\s+default\s+(?:class|(?:async\s+)?function(?:\s*\*)?)) \$default/g, "$1");
}

/** Sucrase exports a function where it stands. In an import cycle it is needed before the module's body has run. */
function hoistedExports(code: string): string {
  const functions = new Set(Array.from(code.matchAll(/\bfunction[\s*]+([\w$]+)/g), ([, name]) => name));
  const exported = [...code.matchAll(/\$mortise_exports\.[\w$]+ = ([\w$]+);/g)].filter(([, name]) =>
    functions.has(name),
  );
  return exported.map(([assignment]) => `try{${assignment}}catch{}`).join("");
}

function explain(error: unknown, text: string, body: string | undefined, place: Place): MortiseError {
  // Sucrase gives a location. V8 puts `file:line` at the top of the stack.
  const { loc, stack } = error as { loc?: { line: number }; stack?: string };
  const line = loc?.line ?? (Number(/^.*:(\d+)\n/.exec(stack ?? "")?.[1]) || undefined);
  if (body !== undefined && compiles(`async () => {${body}}`)) return topLevelAwaitError({ ...place, line });
  if (/^\s*@\w/.test(body?.split("\n")[(line ?? 0) - 1] ?? "")) {
    return new MortiseError("SYNTAX_ERROR", `A decorator is not supported. ${COMPILE_FIRST}`, { ...place, line });
  }
  const cause = messageOf(error)
    .replace(/ \(\d+:\d+\)$/, "")
    .replaceAll("_0mortise", "");
  const open = lineOfOpenString(text);
  const hint = open < (line ?? 0) ? ` Is a string left open on line ${open}?` : "";
  return new MortiseError("SYNTAX_ERROR", `Syntax error: ${cause}.${hint}`, { ...place, line });
}

const COMMENT_OR_STRING = /\/\/[^\n]*|\/\*.*?\*\/|`(?:\\.|[^\\`])*`|(["'])(?:\\.|(?!\1)[^\\\n])*(\1)?/gs;

/** Sucrase lets a string run over lines, and so fails further down. A guess, since a regular expression can mislead it. */
function lineOfOpenString(text: string): number {
  for (const { 1: quote, 2: closed, index } of text.slice(0, 100_000).matchAll(COMMENT_OR_STRING))
    if (quote && !closed) return text.slice(0, index).split("\n").length;
  return Number.POSITIVE_INFINITY;
}

function compiles(body: string): boolean {
  try {
    compile(body, "");
    return true;
  } catch {
    return false;
  }
}
