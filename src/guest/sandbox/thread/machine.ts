import { readFileSync } from "node:fs";
import type { QuickJSFFI } from "@jitl/quickjs-ng-wasmfile-release-sync/ffi";
import { type Frame, MOST_FRAME_BYTES } from "../../../runtime/isolation/protocol/frame.js";
import { type Context, type Datum, Heap, tooLarge, type Value } from "./heap.js";
import type { QuickJsInstance } from "./quickjs.js";

/** Of the 5 MiB that the module is built with. It is good for some thousands of calls. */
const STACK_BYTES = 2 ** 20;

/** The library does not pass on `JS_SetGCThreshold`, so its field is found by the value that a new runtime has there. */
const FIRST_THRESHOLD = 256 * 1024;
const RUNTIME_HEAD_BYTES = 256;

/** In the order in which `BOOT` takes them. inside/natives.ts describes them. */
const NATIVES = ["send", "wait", "ask", "evaluate", "partNamed"] as const;

/** QuickJS keeps the text of every function, so a part is run by `eval` and not made a function of. */
const BOOT = `(function (${NATIVES}) {
  const run = ((eval) => function (module, require, natives) { "use strict"; eval(arguments[3]); })(eval);
  const parts = { __proto__: null };
  const part = (name) => {
    if (!parts[name]) {
      const module = { exports: {} };
      run(module, part, natives, partNamed(name));
      parts[name] = module.exports;
    }
    return parts[name];
  };
  const natives = { send, wait, ask, evaluate, part };
  return part("./main.js");
})`;

let parts: ReadonlyMap<string, string> | undefined;

/** The program that runs inside QuickJS, as scripts/build.js leaves it. */
function partNamed(name: string): string {
  parts ??= new Map(JSON.parse(readFileSync(new URL("../program.json", import.meta.url), "utf8")));
  const code = parts.get(name);
  if (code === undefined) throw new Error("it asked for an unknown part of its program");
  return code;
}

/**
 * All that code inside QuickJS can reach. What one of these throws is not seen there: it unwinds QuickJS, which is then
 * of no further use.
 */
export interface Outside {
  send(frame: Frame): void;
  wait(): void;
  ask(name: string, json: string, bytes: Uint8Array | undefined): Datum;
  /** Runs what parses code, and so cannot be interrupted. */
  compiling<T>(task: () => T): T;
  /** Is called every few thousand steps. */
  interrupt(): void;
}

/** One QuickJS with the sandbox's program in it. It is never taken apart: its memory is dropped whole. */
export class Machine {
  readonly #ffi: QuickJSFFI;
  readonly #outside: Outside;
  readonly #runtime: ReturnType<QuickJSFFI["QTS_NewRuntime"]>;
  readonly #context: Context;
  readonly #heap: Heap;
  /** The address of the size at which QuickJS next collects cycles. */
  readonly #threshold: number;
  readonly #entries = new Map<string, Value>();

  constructor(instance: QuickJsInstance, outside: Outside) {
    const { emscripten, ffi } = instance;
    const refuse = (): never => {
      throw new Error("it tried to load a module past Mortise's loader");
    };
    this.#ffi = ffi;
    this.#outside = outside;
    emscripten.callbacks = {
      callFunction: (_, __, ___, count, values, id) =>
        this.#native(NATIVES[id - 1], count, (index) => ffi.QTS_ArgvGetJSValueConstPointer(values, index) as never),
      shouldInterrupt: () => {
        outside.interrupt();
        return 0;
      },
      freeHostRef: () => {},
      loadModuleSource: refuse,
      normalizeModule: refuse,
    };
    this.#runtime = ffi.QTS_NewRuntime();
    this.#context = ffi.QTS_NewContext(this.#runtime, 0 as never);
    this.#heap = new Heap(instance, this.#context);
    this.#threshold = this.#heap.findWord(this.#runtime, RUNTIME_HEAD_BYTES, FIRST_THRESHOLD);
    ffi.QTS_RuntimeSetMaxStackSize(this.#runtime, STACK_BYTES);
    ffi.QTS_RuntimeEnableInterruptHandler(this.#runtime);
  }

  boot(): void {
    const [ffi, context] = [this.#ffi, this.#context];
    const natives = NATIVES.map((name, index) => ffi.QTS_NewFunction(context, name, 0, false, (index + 1) as never));
    const program = this.#call(this.#evaluate(BOOT, "mortise:boot"), natives);
    for (const name of ["receive", "runTimer"])
      this.#entries.set(name, ffi.QTS_GetProp(context, program, this.#heap.write(name)));
    // Else its first collection would come only once it had more garbage than program.
    this.collectSoon();
  }

  /** Has QuickJS collect cycles when it next makes an object. It may be in the middle of anything. */
  collectSoon(): void {
    this.#heap.setWord(this.#threshold, 0);
  }

  collect(): void {
    this.collectSoon();
    this.#heap.free(this.#ffi.QTS_NewObject(this.#context));
  }

  /** Calls one of the exports of inside/main.ts. */
  enter(name: "receive" | "runTimer", data: readonly Datum[] = []): void {
    const values = data.map((datum) => this.#heap.write(datum));
    this.#heap.free(this.#call(this.#entries.get(name) as Value, values));
  }

  /** Runs the reactions to promises, until there are none. */
  runJobs(): void {
    while (this.#ffi.QTS_IsJobPending(this.#runtime))
      this.#heap.free(this.#heap.withPointers([], (last) => this.#ffi.QTS_ExecutePendingJob(this.#runtime, -1, last)));
  }

  /** Frees `values`. */
  #call(fn: Value, values: readonly Value[]): Value {
    const [ffi, context] = [this.#ffi, this.#context];
    const result = this.#heap.withPointers(values, (pointer) =>
      ffi.QTS_Call(context, fn, ffi.QTS_GetUndefined(), values.length, pointer),
    );
    const thrown = ffi.QTS_ResolveException(context, result);
    if (thrown) throw new Error(`its runtime threw ${this.#heap.readText(thrown).slice(0, 1000)}`);
    for (const value of values) this.#heap.free(value);
    return result;
  }

  #native(name: (typeof NATIVES)[number] | undefined, count: number, argument: (index: number) => Value): Value {
    const [heap, outside] = [this.#heap, this.#outside];
    const text = (index: number): string => (index < count ? heap.readText(argument(index)) : "");
    switch (name) {
      case "send":
        outside.send(this.#frame(text(0), count, argument));
        break;
      case "wait":
        outside.wait();
        break;
      case "ask":
        return heap.write(
          outside.ask(text(0), text(1), count > 2 ? heap.readBytes(argument(2), MOST_FRAME_BYTES) : undefined),
        );
      case "evaluate":
        return this.#evaluate(text(0), text(1));
      case "partNamed":
        return heap.write(partNamed(text(0)));
    }
    return 0 as Value;
  }

  #frame(text: string, count: number, argument: (index: number) => Value): Frame {
    const bytes: Uint8Array[] = [];
    let room = MOST_FRAME_BYTES - text.length;
    if (room < 0 || count > text.length) throw tooLarge();
    for (let index = 1; index < count; index++) {
      bytes.push(this.#heap.readBytes(argument(index), room));
      room -= bytes[index - 1]?.length ?? 0;
    }
    return [text, ...bytes];
  }

  /** What it gives may stand for an exception. */
  #evaluate(code: string, name: string): Value {
    return this.#outside.compiling(() =>
      this.#heap.withText(code, (pointer, length) =>
        // The library puts the name on QuickJS's stack.
        this.#ffi.QTS_Eval(this.#context, pointer, length, name.slice(0, 4096), 0 as never, 0 as never),
      ),
    );
  }
}
