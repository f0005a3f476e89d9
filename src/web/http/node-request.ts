import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import { ReadableStream } from "node:stream/web";
import { MortiseError } from "../../errors/errors.js";
import { takeRecording } from "./body-recording.js";

type Incoming = IncomingMessage & { readonly body?: unknown; readonly rawBody?: unknown };

/** What reading a body throws when middleware has taken its bytes. */
export class BodyTaken extends MortiseError {
  readonly #parsed: unknown;

  constructor(parsed: unknown) {
    super(
      "INVALID_ARGUMENT",
      "The server's middleware has read this request's body, and its bytes are gone. " +
        "Mount Mortise's handlers before the body parser, such as express.json(), or have that keep request.rawBody.",
    );
    this.#parsed = parsed;
  }

  /** What the middleware made of them. */
  get parsed(): unknown {
    return this.#parsed;
  }
}

/** A `Request` hears of its signal only for as long as it lives, and a servlet may keep nothing but the signal. */
const living = new WeakMap<IncomingMessage, Request>();

/**
 * The platform's own `Request`, for the library's stand-in, which `new Request` and `fetch` refuse. `payload` is what
 * Fastify's hooks made of the body.
 */
export function realRequest(standIn: Request, incoming: Incoming, payload: Readable = incoming): Request {
  const { url, method, signal } = standIn;
  const headers = new Headers([...standIn.headers]);
  const bodiless = ["GET", "HEAD", "TRACE"].includes(method);
  const request = new Request(url, {
    // The constructor refuses TRACE, which still has to get its 405.
    method: method === "TRACE" ? "GET" : method,
    headers,
    signal,
    duplex: "half",
    body: bodiless ? null : (bodyOf(standIn, incoming, payload, headers) as RequestInit["body"]),
  });
  if (method === "TRACE") Object.defineProperty(request, "method", { value: method });
  living.set(incoming, request);
  return request;
}

/** Where the bytes at hand were decompressed on the way, `headers` is made to say so. */
function bodyOf(standIn: Request, incoming: Incoming, payload: Readable, headers: Headers): Buffer | ReadableStream {
  const recorded = takeRecording(incoming);
  if (recorded && incoming.readableEnded) return Buffer.concat(recorded);
  const kept = [incoming.rawBody, incoming.body].find(Buffer.isBuffer);
  const changed = kept ? kept.length !== Number(headers.get("content-length")) : "receivedEncodedLength" in payload;
  if (changed) for (const name of ["content-encoding", "content-length"]) headers.delete(name);
  return kept ?? ReadableStream.from(chunksOf(standIn, incoming, payload));
}

/** Reads only when asked. `Readable.toWeb` on Node 20 would queue a whole upload behind a slow reader. */
async function* chunksOf(standIn: Request, incoming: Incoming, payload: Readable): AsyncGenerator<Uint8Array> {
  if (payload.readableDidRead) throw new BodyTaken(incoming.body);
  // The library can recover a whole body whose sender has left.
  if (payload.destroyed) yield* standIn.body ?? [];
  // Destroying the request would close the connection before the answer is sent.
  else yield* payload.iterator({ destroyOnReturn: false });
}
