import type * as Acorn from "acorn";
import type { AnyNode, ExportDefaultDeclaration, Identifier, ImportAttribute, Literal, Node, Program } from "acorn";
import { lazyLibrary } from "../../../system/lazy-library.js";
import {
  addedNames,
  type CompiledModule,
  type Edit,
  type ImportEntry,
  type ImportedName,
  type ModuleRequest,
  type ModuleSyntax,
  type Use,
} from "./compiled-module.js";
import { type Reference, type Survey, survey } from "./survey.js";

const acorn = lazyLibrary<typeof Acorn>("acorn");

const COMMON_JS_NAMES = ["require", "__filename", "__dirname", "module", "exports"];
const TRIVIA = String.raw`\s|/\*[^]*?\*/|//.*`;
const EXPORT_DEFAULT = new RegExp(`export(?:${TRIVIA})+default`, "y");
const UP_TO_PARAMETERS = new RegExp(`(?:${TRIVIA}|[a-z*])*`, "y");

/** Finds a script's `import()` calls. Throws acorn's `SyntaxError`. */
export function parseScript(text: string): CompiledModule {
  if (!/\bimport\s*[(/]/.test(text)) return { text, edits: [], mark: "$" };
  const found = survey(acorn().parse(text, { ecmaVersion: "latest", sourceType: "commonjs" }), new Set());
  const mark = "$".repeat(found.dollars + 1);
  return { text, mark, edits: importEdits(found, mark), evaluatesImport: evaluatesImport(text) };
}

/** Takes the `import` and `export` statements out of a module, and tells what they said. Throws acorn's `SyntaxError`. */
export function parseModule(given: string): CompiledModule {
  const [text, program] = parseWithAssertions(given);
  const statements = new Statements(text);
  for (const statement of program.body) statements.read(statement);
  const wanted = [...statements.imported.keys(), ...statements.exported.keys(), ...COMMON_JS_NAMES, "arguments"];
  const found = survey(program, new Set(wanted));
  const mark = "$".repeat(found.dollars + 1);
  const references = new Map<string, Reference[]>(wanted.map((name) => [name, []]));
  for (const reference of found.references) references.get(reference.node.name)?.push(reference);
  const edits: Edit[] = [
    ...statements.edits(mark),
    ...importEdits(found, mark),
    ...found.metas.map((node) => replace(text, node.start, node.end, `new(${addedNames(mark).meta})()`)),
    // A function has `arguments`, where a module has none.
    ...(references.get("arguments") ?? []).map((reference) => argumentsEdit(reference, mark)),
  ];
  const syntax = statements.syntax(found, references, mark);
  return { text, mark, edits: edits.sort((a, b) => a[0] - b[0]), syntax, evaluatesImport: evaluatesImport(text) };
}

/** Node 20 still takes `assert { type: "json" }`. */
function parseWithAssertions(text: string): [string, Program] {
  for (let current = text; ; ) {
    try {
      return [current, acorn().parse(current, { ecmaVersion: "latest", sourceType: "module" })];
    } catch (error) {
      const at = (error as { pos?: number }).pos ?? 0;
      if (!/^assert\s*\{/.test(current.slice(at, at + 20)) || !/["']\s*$/.test(current.slice(Math.max(0, at - 20), at)))
        throw error;
      current = `${current.slice(0, at)}with  ${current.slice(at + "assert".length)}`;
    }
  }
}

function importEdits({ dynamicImports }: Survey, mark: string): Edit[] {
  return dynamicImports
    .map(({ start }): Edit => [start, start + "import".length, `new ${addedNames(mark).import}`])
    .sort((a, b) => a[0] - b[0]);
}

function argumentsEdit({ node: { start, end }, form }: Reference, mark: string): Edit {
  const read = form === "typeof" ? `arguments${mark}` : `${addedNames(mark).link}.noArguments()`;
  return [start, end, form === "shorthand" ? `arguments:${read}` : form === "new" ? `(${read})` : read];
}

function evaluatesImport(text: string): boolean | undefined {
  return /\b(?:Function|eval)\)?\(.{0,200}?\bimport\s*\(/s.test(text) || undefined;
}

/** Puts `replacement` at the start of a stretch, and blanks the rest of it. */
function replace(text: string, start: number, end: number, replacement: string): Edit {
  const blank = text.slice(start, end).replace(/[^\n\r\u2028\u2029]/g, " ");
  const room = blank.search(/[^ ]|$/);
  return [start, end, replacement + blank.slice(Math.min(room, replacement.length))];
}

/** Reads a module's `import` and `export` statements. */
class Statements {
  /** By local name. */
  readonly imported = new Map<string, ImportedName>();
  readonly exported = new Map<string, string[]>();
  readonly #text: string;
  readonly #requests: ModuleRequest[] = [];
  readonly #reexports: ModuleSyntax["reexports"][number][] = [];
  readonly #stars: number[] = [];
  readonly #blanked: (readonly [number, number])[] = [];
  #anonymous: ExportDefaultDeclaration | undefined;
  #counted = { at: 0, line: 1 };

  constructor(text: string) {
    this.#text = text;
  }

  read(node: AnyNode): void {
    if (node.type === "ImportDeclaration") {
      const request = this.#request(node, node.source, node.attributes);
      for (const one of node.specifiers) {
        const name =
          one.type === "ImportSpecifier"
            ? nameOf(one.imported)
            : one.type === "ImportDefaultSpecifier"
              ? "default"
              : null;
        this.imported.set(one.local.name, { request, name });
      }
    } else if (node.type === "ExportAllDeclaration") {
      const request = this.#request(node, node.source, node.attributes);
      if (node.exported) this.#reexports.push({ request, name: null, as: nameOf(node.exported) });
      else this.#stars.push(request);
    } else if (node.type === "ExportNamedDeclaration" && node.source) {
      const request = this.#request(node, node.source, node.attributes);
      for (const { local, exported } of node.specifiers)
        this.#reexports.push({ request, name: nameOf(local), as: nameOf(exported) });
    } else if (node.type === "ExportNamedDeclaration") {
      for (const { local, exported } of node.specifiers) this.#export(nameOf(local), nameOf(exported));
      for (const name of node.declaration ? namesIn(node.declaration) : []) this.#export(name, name);
      this.#blanked.push([node.start, node.declaration?.start ?? node.end]);
    } else if (node.type === "ExportDefaultDeclaration") {
      const [name] = node.declaration.type.endsWith("Declaration") ? namesIn(node.declaration) : [];
      if (name === undefined) this.#anonymous = node;
      else {
        this.#export(name, "default");
        this.#blanked.push([node.start, node.declaration.start]);
      }
    }
  }

  edits(mark: string): Edit[] {
    const text = this.#text;
    // The semicolon keeps the statements around it apart.
    const edits = this.#blanked.map(([start, end]) => replace(text, start, end, ";"));
    if (!this.#anonymous) return edits;
    const { start, end, declaration } = this.#anonymous;
    const name = addedNames(mark).default;
    if (declaration.type === "FunctionDeclaration") {
      const head = `;${declaration.async ? "async " : ""}function${declaration.generator ? "*" : " "}${name}`;
      return [...edits, replace(text, start, endOf(UP_TO_PARAMETERS, text, start), head)];
    }
    // As a property, a function or class is given the name "default". In any other value, the brackets keep V8 from
    // naming functions after what is called.
    const [open, close] = /Function|Class/.test(declaration.type)
      ? [`;${name}({default:`, "});"]
      : [`;(${name})(null,`, ");"];
    const head = replace(text, start, endOf(EXPORT_DEFAULT, text, start), open);
    return [...edits, head, [text[end - 1] === ";" ? end - 1 : end, end, close]];
  }

  syntax(found: Survey, references: ReadonlyMap<string, readonly Reference[]>, mark: string): ModuleSyntax {
    const to = (name: string): readonly Reference[] => references.get(name) ?? [];
    const namelessDefault = this.#anonymous?.declaration.type === "FunctionDeclaration";
    const locals: ModuleSyntax["locals"][number][] = [];
    const reexports = [...this.#reexports];
    for (const [local, names] of this.exported) {
      const imported = this.imported.get(local);
      const writes = to(local).filter(({ form, inFunction }) => form === "write" && inFunction);
      const changes = found.usesEval || writes.length > 0;
      const arePlain = changes && !found.usesEval && writes.every(({ leads, isQuoted }) => leads && !isQuoted);
      if (imported) reexports.push(...names.map((as) => ({ ...imported, as })));
      else
        locals.push({
          local,
          names,
          changes,
          assignments: arePlain ? writes.map(({ node }) => node.start) : undefined,
        });
    }
    if (this.#anonymous)
      locals.push({ local: namelessDefault ? addedNames(mark).default : null, names: ["default"], changes: false });
    const free = COMMON_JS_NAMES.filter((name) => !found.declared.has(name) && !this.imported.has(name));
    // Code that asks whether it is CommonJS must be told that it is not.
    const asks = ["module", "exports"].some((name) => to(name).some(({ form }) => form === "typeof"));
    return {
      requests: this.#requests,
      imports: [...this.imported].flatMap(([local, imported]) =>
        importEntries(local, imported, to(local), found.usesEval),
      ),
      locals,
      reexports,
      stars: this.#stars,
      awaitLine: found.firstAwait && this.#text.slice(0, found.firstAwait.start).split("\n").length,
      commonJsNames: free.filter((name) =>
        /^(module|exports)$/.test(name) ? !asks && to(name).length > 0 : found.usesEval || to(name).length > 0,
      ),
      usesMeta: found.metas.length > 0,
      usesEval: found.usesEval,
      namelessDefault,
    };
  }

  #export(local: string, name: string): void {
    this.exported.set(local, [...(this.exported.get(local) ?? []), name]);
  }

  #request({ start, end }: Node, source: Literal, given: readonly ImportAttribute[]): number {
    this.#blanked.push([start, end]);
    let { at, line } = this.#counted;
    for (; at < start; at++) if (this.#text[at] === "\n") line++;
    this.#counted = { at, line };
    const attributes =
      given.length > 0 ? Object.fromEntries(given.map(({ key, value }) => [nameOf(key), nameOf(value)])) : undefined;
    return this.#requests.push({ specifier: nameOf(source), line, attributes }) - 1;
  }
}

function importEntries(
  local: string,
  imported: ImportedName,
  references: readonly Reference[],
  usesEval: boolean,
): ImportEntry[] {
  const reads = references.filter(({ form }) => form !== "write");
  const isAssigned = reads.length < references.length || undefined;
  const named = reads.filter(({ member }) => member !== undefined);
  const rest = reads.filter(({ member }) => member === undefined);
  // The rest go by an added name, which no error may show.
  if (usesEval || named.length === 0 || rest.some(({ isQuoted }) => isQuoted || imported.name !== null))
    return [{ local, ...imported, uses: reads.map(toUse), isAssigned }];
  const members = [...new Set(named.map(({ member }) => member as string))];
  const entry = { local, ...imported, uses: named.map(toUse), isAssigned, members };
  return rest.length > 0 ? [entry, { local, ...imported, uses: rest.map(toUse), isRest: true }] : [entry];
}

function toUse({ node: { start, end }, form }: Reference): Use {
  return form && form !== "write" && form !== "typeof" ? [start, end, form] : [start, end];
}

function nameOf(node: Identifier | Literal): string {
  return node.type === "Identifier" ? node.name : String(node.value);
}

/** What a declaration or a pattern declares. */
function namesIn(node: AnyNode | null | undefined): string[] {
  switch (node?.type) {
    case "Identifier":
      return [node.name];
    case "VariableDeclaration":
      return node.declarations.flatMap(namesIn);
    case "VariableDeclarator":
    case "FunctionDeclaration":
    case "ClassDeclaration":
      return namesIn(node.id);
    case "ObjectPattern":
      return node.properties.flatMap((one) => namesIn(one.type === "Property" ? one.value : one));
    case "ArrayPattern":
      return node.elements.flatMap(namesIn);
    case "AssignmentPattern":
      return namesIn(node.left);
    case "RestElement":
      return namesIn(node.argument);
    default:
      return [];
  }
}

function endOf(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  pattern.test(text);
  return pattern.lastIndex;
}
