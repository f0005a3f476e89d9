import type { CrossingType, Original } from "../../../registry/isolated.js";
import { frozenWith } from "./stand-ins.js";
import { readOnly } from "./wire.js";

// How the objects of the web's APIs cross. No global is touched until one does, since the sandbox loads them lazily.

type Pairs = [string, string][];

const URL_PARTS = [
  "href",
  "protocol",
  "username",
  "password",
  "host",
  "hostname",
  "port",
  "pathname",
  "search",
  "hash",
];

const tagged =
  (name: string): CrossingType["matches"] =>
  (_, tag) =>
    tag === name;

const urlType: CrossingType<URL, string> = {
  name: "URL",
  matches: tagged("URL"),
  pack: ({ href }) => href,
  unpack(href): URL {
    const url = new URL(href);
    frozenWith(url.searchParams, ["append", "delete", "set", "sort"]);
    const set = (): never => {
      throw readOnly("This URL");
    };
    for (const part of URL_PARTS) {
      const value = Reflect.get(url, part);
      Object.defineProperty(url, part, { get: () => value, set });
    }
    return url;
  },
};

const searchType: CrossingType<URLSearchParams, string> = {
  name: "URLSearchParams",
  matches: tagged("URLSearchParams"),
  pack: String,
  unpack: (text) => frozenWith(new URLSearchParams(String(text)), ["append", "delete", "set", "sort"]),
};

const headersType: CrossingType<Headers, Pairs> = {
  name: "Headers",
  matches: tagged("Headers"),
  pack: (headers) => [...headers],
  unpack: (pairs) => frozenWith(new Headers(pairs), ["append", "delete", "set"]),
};

const formType: CrossingType<FormData, readonly (readonly [string, unknown])[]> = {
  name: "FormData",
  matches: tagged("FormData"),
  pack: (form) => [...form],
  unpack(pairs): FormData {
    const form = new FormData();
    for (const [name, value] of pairs) form.append(String(name), String(value));
    return frozenWith(form, ["append", "delete", "set"]);
  },
};

const readers = new WeakMap<ReadableStream, ReadableStreamDefaultReader>();

function readerOf(stream: ReadableStream): ReadableStreamDefaultReader {
  if (!readers.has(stream)) readers.set(stream, stream.getReader());
  return readers.get(stream) as ReadableStreamDefaultReader;
}

/** Nothing is read ahead, so a stream that is not read stays its owner's. */
const readableType: CrossingType<ReadableStream> = {
  name: "ReadableStream",
  matches: tagged("ReadableStream"),
  methods: {
    read: async (stream) => ({ ...(await readerOf(stream).read()) }),
    cancel: (stream, reason) => readerOf(stream).cancel(reason),
  },
  pack: () => null,
  unpack: (_, __, original: Original) =>
    new ReadableStream(
      {
        async pull(controller): Promise<void> {
          const { done, value } = (await original.callAsync("read")) as { done: boolean; value: unknown };
          if (done) controller.close();
          else controller.enqueue(value);
        },
        cancel: async (reason) => void (await original.callAsync("cancel", reason)),
      },
      { highWaterMark: 0 },
    ),
};

const writers = new WeakMap<WritableStream, WritableStreamDefaultWriter>();

function writerOf(stream: WritableStream): WritableStreamDefaultWriter {
  if (!writers.has(stream)) writers.set(stream, stream.getWriter());
  return writers.get(stream) as WritableStreamDefaultWriter;
}

const writableType: CrossingType<WritableStream> = {
  name: "WritableStream",
  matches: tagged("WritableStream"),
  methods: {
    write: (stream, chunk) => writerOf(stream).write(chunk),
    close: (stream) => writerOf(stream).close(),
    abort: (stream, reason) => writerOf(stream).abort(reason),
  },
  pack: () => null,
  unpack: (_, __, original: Original) =>
    new WritableStream({
      write: async (chunk) => void (await original.callAsync("write", chunk)),
      close: async () => void (await original.callAsync("close")),
      abort: async (reason) => void (await original.callAsync("abort", reason)),
    }),
};

type PackedRequest = [url: string, method: string, Pairs, ReadableStream | null, AbortSignal, Request["redirect"]];

const requestType: CrossingType<Request, PackedRequest> = {
  name: "Request",
  matches: tagged("Request"),
  pack: ({ url, method, headers, body, signal, redirect }) => [url, method, [...headers], body, signal, redirect],
  unpack: ([url, method, headers, body, signal, redirect]) =>
    new Request(String(url), { method, headers, body, signal, redirect, duplex: "half" }),
};

type PackedResponse = [status: number, text: string, Pairs, ReadableStream | null, url: string, redirected: boolean];

const responseType: CrossingType<Response, PackedResponse> = {
  name: "Response",
  matches: tagged("Response"),
  pack: ({ status, statusText, headers, body, url, redirected }) => [
    status,
    statusText,
    [...headers],
    body,
    url,
    redirected,
  ],
  unpack: ([status, statusText, headers, body, url, redirected]) =>
    Object.defineProperties(new Response(body, { status, statusText, headers }), {
      url: { value: String(url) },
      redirected: { value: redirected === true },
    }),
};

export const WEB_TYPES: readonly CrossingType[] = [
  urlType,
  searchType,
  headersType,
  formType,
  readableType,
  writableType,
  requestType,
  responseType,
].map((type) => ({ ...type, isTagged: true }));
