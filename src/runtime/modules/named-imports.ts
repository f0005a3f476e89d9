import { MortiseError, type Place } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";

/** A name that a module imports and uses. */
export interface NamedImport {
  readonly specifier: string;
  readonly name: string;
  /** Of the `import` statement. */
  readonly line: number;
}

/** Read from sucrase's output, where types are gone and each use of an imported name is `_module.name`. */
export function namedImportsOf(code: string): NamedImport[] {
  const sources = new Map<string | undefined, Omit<NamedImport, "name">>();
  let [line, counted] = [1, 0];
  for (const { 1: variable, 2: specifier = "", index } of code.matchAll(
    /\bvar (_[\w$]*) = \$mortise_import\('([^']*)'\)/g,
  )) {
    for (; counted < index; counted++) if (code[counted] === "\n") line++;
    sources.set(variable, { specifier, line });
  }
  const found = new Map<string, NamedImport>();
  // A name that is only exported again may be a type.
  for (const [use, reexport, variable, name = ""] of code.matchAll(
    /(\$mortise_exports\.[\w$]+ = )?(?<![\w$.])(_[\w$]*)\.([\w$]+)/g,
  )) {
    const source = sources.get(variable);
    if (source && !reexport) found.set(use, { ...source, name });
  }
  return [...found.values()];
}

/** Node refuses a missing export before any code runs. Without this, it would be `undefined` until it is called. */
export function checkNamedImport({ specifier, name, line }: NamedImport, namespace: object, place: Place): void {
  if (name in namespace) return;
  const reason = `"${specifier}" does not export "${name}".${didYouMean(name, Object.keys(namespace))}`;
  throw new MortiseError("MODULE_NOT_FOUND", reason, { ...place, line });
}
