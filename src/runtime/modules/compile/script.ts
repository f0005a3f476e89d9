import { setFlagsFromString } from "node:v8";
import { compileFunction, constants, Script } from "node:vm";
import { ownContext } from "../../../system/own-context.js";

let cacheIsOn = !process.execArgv.some((flag) => /^--no[-_]?compilation[-_]cache/.test(flag));

/**
 * V8's compilation cache would keep the source of every version that was ever loaded. V8 hashes all its flags anew after
 * each switch, so one call around many compilations is much quicker than one for each.
 */
export function uncached<T>(compile: () => T): T {
  if (!cacheIsOn) return compile();
  cacheIsOn = false;
  setFlagsFromString("--no-compilation-cache");
  try {
    return compile();
  } finally {
    setFlagsFromString("--compilation-cache");
    cacheIsOn = true;
  }
}

/** `code` has one line before the file's first. An `import()` in text that it evaluates is left to Node. */
export function compileScript(code: string, filename: string, cachedData: Buffer | undefined): Script {
  const importModuleDynamically = constants.USE_MAIN_CONTEXT_DEFAULT_LOADER;
  return uncached(() => new Script(code, { filename, lineOffset: -1, cachedData, importModuleDynamically }));
}

export function runScript(script: Script): unknown {
  const options = { displayErrors: false };
  return ownContext ? script.runInContext(ownContext, options) : script.runInThisContext(options);
}

/** V8 takes it back only under the flags that it was made with. */
export function bytecodeOf(script: Script): Buffer {
  return uncached(() => script.createCachedData());
}

/** Throws V8's `SyntaxError` unless Node would take the text for CommonJS. */
export function checkCommonJs(text: string): void {
  uncached(() =>
    compileFunction(text, ["exports", "require", "module", "__filename", "__dirname"], { filename: "file" }),
  );
}
