import type { CompilerOptions } from "../../../bundle/tsconfig.js";
import { MortiseError, type Place } from "../../../errors/errors.js";
import { isTypeScript } from "../base/module-paths.js";
import { runEsbuild } from "./esbuild.js";

const MAP_COMMENT = "//# sourceMappingURL=data:application/json;base64,";

export interface Transpiled {
  readonly code: string;
  /** Of a source map from `code` to the file. */
  readonly mappings: string;
}

export function needsTranspiling(path: string): boolean {
  return isTypeScript(path) || /\.jsx$/i.test(path);
}

/** TypeScript or JSX to what this Node runs, with its imports and exports. Throws a `SyntaxError` that has `loc`. */
export function transpile(text: string, path: string, options: CompilerOptions, place: Place): Transpiled {
  const flags = [
    `--loader=${isTypeScript(path) ? "ts" : "js"}${/x$/i.test(path) ? "x" : ""}`,
    `--target=node${process.versions.node.replace(/-.*/, "")}`,
    `--tsconfig-raw=${JSON.stringify({ compilerOptions: honoured(options, text) })}`,
    // A sandbox runs the same result, and QuickJS has no `using`.
    "--supported:using=false",
    ...["--platform=node", "--charset=utf8", "--sourcemap=inline", "--sources-content=false"],
  ];
  // esbuild would follow it, and map to another file.
  const input = text.replace(/^(\/\/[#@] source)M(?=appingURL=\S+\s*$)/gm, "$1m");
  let output = runEsbuild(input, flags, place);
  // Not always, because it puts calls to a helper in functions, whose text may be sent elsewhere to run.
  if (renames(text, output)) output = runEsbuild(input, [...flags, "--keep-names"], place);
  if (options.emitDecoratorMetadata && /^var __decorateClass = /m.test(output)) {
    const reason =
      "This file has decorators, and its tsconfig.json has emitDecoratorMetadata, which is not supported. Turn that off, or compile the bundle with tsc.";
    const line = text.slice(0, Math.max(0, text.search(/^[ \t]*(?:export +)?@\w/m))).split("\n").length;
    throw new MortiseError("SYNTAX_ERROR", reason, { ...place, line });
  }
  const at = output.lastIndexOf(MAP_COMMENT);
  if (at < 0) return { code: output, mappings: "" };
  const { mappings } = JSON.parse(Buffer.from(output.slice(at + MAP_COMMENT.length), "base64").toString());
  return { code: output.slice(0, at), mappings };
}

function honoured(options: CompilerOptions, text: string): CompilerOptions {
  const { jsx, jsxFactory, jsxFragmentFactory, jsxImportSource, experimentalDecorators, verbatimModuleSyntax } =
    options;
  const isClassic = jsx === "react" || /@jsx\s/.test(text) || (jsxFactory && !String(jsx).startsWith("react-jsx"));
  return {
    jsx: isClassic ? "react" : jsx === "react-jsxdev" ? jsx : "react-jsx",
    ...{ jsxFactory, jsxFragmentFactory, jsxImportSource, experimentalDecorators, verbatimModuleSyntax },
    // Whatever `target` implies.
    useDefineForClassFields: options.useDefineForClassFields !== false,
    alwaysStrict: true,
  };
}

/** esbuild renames a class or function that shadows another name, or whose body it has to move. */
function renames(text: string, output: string): boolean {
  const words = new Set(text.match(/[\w$]+/g));
  const declared = output.matchAll(
    /\b(?:class|function\*?) ([\w$]+)|\b([\w$]+\d) = (?:async )?(?:class\b|function\b|\(.*\) =>)/g,
  );
  return Array.from(declared).some(([, name, variable]) => !words.has((name ?? variable) as string));
}
