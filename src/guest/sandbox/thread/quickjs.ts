import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { compileFunction, createContext, Script } from "node:vm";
import type { QuickJSFFI } from "@jitl/quickjs-ng-wasmfile-release-sync/ffi";
import { PAGE_BYTES, type QuickJsFiles } from "../../../runtime/isolation/sandbox/thread-contract.js";

/** The least that QuickJS is built to run in. Only the pages that it uses take real memory. */
export const LEAST_PAGES = 256;
const MOST_PAGES = 32_768;

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => object;
  Memory: new (pages: { initial: number; maximum: number }) => Memory;
};

export type Emscripten = ConstructorParameters<typeof QuickJSFFI>[0];

/** One instance of the WebAssembly module, with a memory of its own. */
export interface QuickJsInstance {
  readonly emscripten: Emscripten;
  readonly ffi: QuickJSFFI;
}

const ignore = (): void => {};

/**
 * Makes instances without waiting, because the thread may be blocked in another sandbox's call to the host. The package
 * makes them only by a promise, so its loader runs in a context whose promises can be settled at once. It is handed
 * nothing of Node's.
 */
export class QuickJs {
  readonly #wasm: object;
  readonly #context = createContext({}, { microtaskMode: "afterEvaluate" });
  readonly #settle = new Script("");
  readonly #load: (options: object) => unknown;
  readonly #Ffi: typeof QuickJSFFI;

  constructor(files: QuickJsFiles) {
    const module = { exports: {} };
    const scope = {
      ...{ module, exports: module.exports, require: ignore, __dirname: "", process: { argv: [] } },
      ...{ console: { log: ignore, error: ignore }, TextDecoder, performance, Date, Math },
    };
    const glue = readFileSync(files.glue, "utf8");
    compileFunction(glue, Object.keys(scope), { parsingContext: this.#context })(...Object.values(scope));
    this.#load = module.exports as (options: object) => unknown;
    this.#wasm = new WebAssembly.Module(readFileSync(files.wasm));
    this.#Ffi = createRequire(import.meta.url)(files.ffi).QuickJSFFI;
  }

  /** `grown` hears of each attempt to take more memory: the pages that there then are, or undefined if it was refused. */
  instantiate(mostBytes: number, grown: (pages: number | undefined) => void): QuickJsInstance {
    const maximum = Math.max(LEAST_PAGES, Math.min(MOST_PAGES, Math.floor(mostBytes / PAGE_BYTES)));
    const memory = new WebAssembly.Memory({ initial: LEAST_PAGES, maximum });
    const grow = memory.grow.bind(memory);
    memory.grow = (pages) => {
      let before: number | undefined;
      try {
        before = grow(pages);
        return before;
      } finally {
        grown(before && before + pages);
      }
    };
    // The loader adds its members to this object.
    const emscripten = {
      wasmMemory: memory,
      calledRun: false,
      instantiateWasm: (imports: object, done: (instance: object) => void) =>
        done(new WebAssembly.Instance(this.#wasm, imports)),
    };
    (this.#load(emscripten) as Promise<unknown>).catch(ignore);
    this.#settle.runInContext(this.#context);
    if (!emscripten.calledRun) throw new Error("QuickJS could not be started");
    return { emscripten: emscripten as unknown as Emscripten, ffi: new this.#Ffi(emscripten as unknown as Emscripten) };
  }
}
