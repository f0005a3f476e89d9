import type { transform } from "sucrase";
import { lazyLibrary } from "../../../system/lazy-library.js";

const sucrase = lazyLibrary<{ transform: typeof transform }>("sucrase");

/** Sucrase would drop it without a word. */
const VALUE_NAMESPACE =
  /^(?:export +)?namespace +[\w.]+\s*\{[^}]*?\bexport\s+(?:async\s+)?(?:const|let|var|function|class|enum)\b/m;

export function isTypeScript(path: string): boolean {
  return /\.[cm]?ts$/i.test(path);
}

/** TypeScript to JavaScript, with its imports, exports and lines as they were. Throws a `SyntaxError` that has `loc`. */
export function transpile(text: string): string {
  const namespace = VALUE_NAMESPACE.exec(text);
  if (!namespace) return sucrase().transform(text, { transforms: ["typescript"], disableESTransforms: true }).code;
  const loc = { line: text.slice(0, namespace.index).split("\n").length };
  throw Object.assign(new SyntaxError("A namespace that holds values is not supported"), { loc });
}
