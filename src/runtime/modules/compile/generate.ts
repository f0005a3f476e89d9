import { addedNames, type CompiledModule, type Edit, type ModuleSyntax, type UseForm } from "./compiled-module.js";
import { isObserved } from "./observed.js";

/** How a module's imports are bound. It is known only once the graph is. */
export interface Shape {
  /** By import: whether each use must read the export anew. The others are constants. */
  readonly live: readonly boolean[];
  /** Its functions can be called before its body has begun, as in a cycle. */
  readonly early: boolean;
  /** Those of `require`, `module` and the rest that it is given. */
  readonly commonJsNames: readonly string[];
  /** Live imports are found by name, in the object that is its `this`. That is slow, and serves `eval` and a debugger. */
  readonly named: boolean;
}

/** An expression that gives a function. Its first line is all its own, and the module's lines follow unmoved. */
export interface Generated {
  readonly code: string;
  /** What was done to the module's text, in order. */
  readonly edits: readonly Edit[];
}

/** Each module is handed its bundle's own. */
const TIMERS = "(function(setTimeout,setInterval,setImmediate){return";
const TAIL = "\n})})})";

export function generateCommonJs({ text, edits, mark }: CompiledModule): Generated {
  const head = `${TIMERS}(function(${edits.length > 0 ? addedNames(mark).import : ""}){return(function(exports,require,module,__filename,__dirname){`;
  return new Wrapped(head, text, edits);
}

/**
 * A generator function that hands over getters for its exports, yields, and then runs the module's body. So functions are
 * hoisted across a cycle, and a name that is read too early throws, as the language has it.
 */
export function generateModule(compiled: CompiledModule, syntax: ModuleSyntax, shape: Shape): Generated {
  const { text, mark } = compiled;
  const names = addedNames(mark);
  const uses: Edit[] = [];
  let [declared, bound, constants] = ["", "", ""];
  for (const [index, { local, uses: places, isRest }] of syntax.imports.entries()) {
    if (!shape.live[index] && !isRest) {
      constants += `const ${local}=${names.link}.value(${index});`;
      continue;
    }
    if (shape.named && !isRest) {
      for (const [start, end, form] of places)
        if (form === "call" || form === "first call") uses.push([start, end, withoutThis(local, form)]);
      continue;
    }
    // V8 quotes the code in a message such as "… is not a function", so the getter has the import's name.
    const getter = isRest ? `${local}_0${mark}` : local;
    const binding = `${getter}=${names.link}.getter(${index});`;
    // V8 inlines a constant function with no check.
    if (shape.early) [declared, bound] = [`${declared}let ${getter};`, bound + binding];
    else constants += `const ${binding}`;
    for (const [start, end, form] of places)
      uses.push([
        start,
        end,
        form === "new" ? `(${getter}())` : form === "shorthand" ? `${local}:${getter}()` : `${getter}()`,
      ]);
  }
  const getters = syntax.locals.map(({ local }) => (local === null ? "" : `()=>${local}`));
  // Reading a `let` checks that it is initialized, which keeps V8 from optimizing an importer's loop. So one that changes
  // is copied to a `var`, which is read once the module has run. A debugger's assignment would miss the copy.
  const copies = syntax.locals.map(({ local, assignments }) => {
    if (!assignments || isObserved()) return "";
    const copy = `${local}_${mark}`;
    declared += `var ${copy};`;
    for (const at of assignments) uses.push([at, at, `${copy}=`]);
    return `()=>(${copy}=${local},()=>${copy})`;
  });
  const parameters = [names.link, names.import, names.meta, names.default, ...shape.commonJsNames];
  // V8 hides from a debugger the variables that no inner function uses, unless there is an `eval`.
  const exposed = isObserved() ? "0&&eval();" : "";
  const head =
    `${TIMERS}(function(){${shape.named ? "with(this)" : ""}return(${syntax.awaitLine ? "async " : ""}function*(${parameters}){"use strict";` +
    `${exposed}${declared}${names.link}.offer([${getters}],()=>{${bound}}${copies.some(Boolean) ? `,[${copies}]` : ""});yield;${constants}`;
  const edits = uses.length > 0 ? [...compiled.edits, ...uses].sort((a, b) => a[0] - b[0]) : compiled.edits;
  return new Wrapped(head, text, edits);
}

/** A statement that began with a bracket would continue the line above it. */
function withoutThis(callee: string, form: UseForm): string {
  return `${form === "first call" ? "0," : ""}(0,${callee})`;
}

/** The code is put together only if it is asked for, since the cache may have it. */
class Wrapped implements Generated {
  readonly edits: readonly Edit[];
  readonly #head: string;
  readonly #text: string;

  constructor(head: string, text: string, edits: readonly Edit[]) {
    this.edits = edits;
    this.#head = head;
    this.#text = text;
  }

  get code(): string {
    return `${this.#head}\n${applyEdits(this.#text, this.edits)}${TAIL}`;
  }
}

/** The edits that turn `code` back into the `text` that it was generated from by `edits`. */
export function undoing(code: string, text: string, edits: readonly Edit[]): Edit[] {
  let moved = code.indexOf("\n") + 1;
  const undo: Edit[] = [[0, moved, ""]];
  for (const [start, end, replacement] of edits) {
    undo.push([start + moved, start + moved + replacement.length, text.slice(start, end)]);
    moved += replacement.length - (end - start);
  }
  return [...undo, [code.length - TAIL.length, code.length, ""]];
}

export function applyEdits(text: string, edits: readonly Edit[]): string {
  let [result, at] = ["", 0];
  for (const [start, end, replacement] of edits) {
    result += text.slice(at, start) + replacement;
    at = end;
  }
  return result + text.slice(at);
}
