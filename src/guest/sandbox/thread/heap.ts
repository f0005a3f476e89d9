import type { QuickJSFFI } from "@jitl/quickjs-ng-wasmfile-release-sync/ffi";
import { MOST_FRAME_BYTES } from "../../../runtime/isolation/protocol/frame.js";
import type { Emscripten, QuickJsInstance } from "./quickjs.js";

export type Context = Parameters<QuickJSFFI["QTS_NewObject"]>[0];

/** A pointer to one of QuickJS's values. */
export type Value = ReturnType<QuickJSFFI["QTS_NewObject"]>;

/** All that ever crosses into QuickJS or out of it. */
export type Datum = string | Uint8Array;

const POINTER_BYTES = 4;

/** Copies text and bytes into one instance's memory, and out of it. */
export class Heap {
  readonly #emscripten: Emscripten;
  readonly #ffi: QuickJSFFI;
  readonly #context: Context;
  #view: Buffer = Buffer.alloc(0);

  constructor({ emscripten, ffi }: QuickJsInstance, context: Context) {
    this.#emscripten = emscripten;
    this.#ffi = ffi;
    this.#context = context;
  }

  /** Text must have no NUL in it, as JSON has none. */
  write(datum: Datum): Value {
    if (typeof datum === "string")
      return this.withText(datum, (pointer) => this.#ffi.QTS_NewString(this.#context, pointer));
    const pointer = this.allocate(datum.length + 1);
    this.#bytes.set(datum, pointer);
    return this.#ffi.QTS_NewArrayBuffer(this.#context, pointer, datum.length);
  }

  withText<T>(text: string, use: (pointer: never, length: number) => T): T {
    const length = Buffer.byteLength(text);
    const pointer = this.allocate(length + 1);
    this.#bytes.write(text, pointer, length);
    this.#bytes[pointer + length] = 0;
    const result = use(pointer, length);
    this.#emscripten._free(pointer);
    return result;
  }

  withPointers<T>(values: readonly Value[], use: (pointer: never) => T): T {
    const pointer = this.allocate((values.length + 1) * POINTER_BYTES);
    for (const [index, value] of values.entries()) this.#bytes.writeUInt32LE(value, pointer + index * POINTER_BYTES);
    const result = use(pointer);
    this.#emscripten._free(pointer);
    return result;
  }

  readText(value: Value): string {
    const pointer = this.#ffi.QTS_GetString(this.#context, value);
    if (!pointer) throw new TypeError("it passed something that is not text");
    const end = this.#bytes.indexOf(0, pointer);
    // A character takes up to three bytes.
    if (end - pointer > 3 * MOST_FRAME_BYTES) throw tooLarge();
    const text = this.#bytes.toString("utf8", pointer, end);
    this.#ffi.QTS_FreeCString(this.#context, pointer);
    return text;
  }

  /** Of an `ArrayBuffer` that has no more than `most` bytes. */
  readBytes(value: Value, most: number): Uint8Array {
    const length = this.#ffi.QTS_GetArrayBufferLength(this.#context, value);
    if (length > most) throw tooLarge();
    if (length === 0) return new Uint8Array();
    const pointer = this.#ffi.QTS_GetArrayBuffer(this.#context, value);
    if (!pointer) throw new RangeError("there is no room for a copy");
    const bytes = new Uint8Array(this.#bytes.subarray(pointer, pointer + length));
    this.#emscripten._free(pointer);
    return bytes;
  }

  /** The address of the only 32-bit word in that range that has `value`. */
  findWord(start: number, length: number, value: number): number {
    const words = new Uint32Array(this.#bytes.buffer, start, length / POINTER_BYTES);
    const index = words.indexOf(value);
    if (index < 0 || index !== words.lastIndexOf(value)) throw new Error("this version of QuickJS is not supported");
    return start + index * POINTER_BYTES;
  }

  setWord(address: number, value: number): void {
    this.#bytes.writeUInt32LE(value, address);
  }

  free(value: Value): void {
    this.#ffi.QTS_FreeValuePointer(this.#context, value);
  }

  /** `never` fits each of the library's kinds of pointer. */
  allocate(length: number): never {
    const pointer = this.#emscripten._malloc(length);
    if (!pointer) throw new RangeError("there is no room for a copy");
    return pointer as never;
  }

  /** Growing the memory empties all views of it. */
  get #bytes(): Buffer {
    if (this.#view.length === 0) this.#view = Buffer.from(this.#emscripten.HEAPU8.buffer);
    return this.#view;
  }
}

export function tooLarge(): RangeError {
  return new RangeError(`it passed more than ${MOST_FRAME_BYTES / 2 ** 20} MiB at once`);
}
