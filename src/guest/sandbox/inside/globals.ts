import { part } from "./natives.js";
import { formatStack } from "./stacks.js";
import { TIMERS } from "./timers.js";

/** By the file in parts/ that has them. */
const LAZY_GLOBALS = {
  console: "console",
  events: "Event CustomEvent EventTarget AbortController AbortSignal",
  url: "URL URLSearchParams",
  encoding: "TextEncoder TextDecoder atob btoa",
  clone: "structuredClone",
  crypto: "crypto CryptoKey",
  fetch: "fetch Headers Request Response Blob File FormData",
  streams: `ReadableStream ReadableStreamDefaultReader ReadableStreamBYOBReader WritableStream TransformStream
    ByteLengthQueuingStrategy CountQueuingStrategy TextEncoderStream TextDecoderStream`,
};

function define(name: string, value: unknown): unknown {
  Object.defineProperty(globalThis, name, { value, writable: true, configurable: true, enumerable: false });
  return value;
}

for (const [name, value] of Object.entries({ ...TIMERS, self: globalThis, global: globalThis })) define(name, value);

for (const [file, names] of Object.entries(LAZY_GLOBALS))
  for (const name of names.split(/\s+/))
    Object.defineProperty(globalThis, name, {
      configurable: true,
      get: () => define(name, part(file)[name]),
      set: (value) => define(name, value),
    });

// For TypeScript's `using`, which is compiled to calls of these.
for (const name of ["dispose", "asyncDispose"])
  if (!(name in Symbol)) Object.defineProperty(Symbol, name, { value: Symbol.for(`Symbol.${name}`) });

Error.prepareStackTrace = formatStack;
