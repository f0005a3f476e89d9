// A body parser that runs before the adapter keeps only what it made of the bytes, and a signature needs the bytes.
// Node announces each request before any middleware sees it, which is the one chance to keep a copy.
import { subscribe } from "node:diagnostics_channel";
import type { IncomingMessage } from "node:http";

const MOST_RECORDED = 16 * 2 ** 20;

/** What the URL of a request that may reach an adapter contains. The prefix before it is not known. */
const marks = new Set<string>();
const recordings = new WeakMap<IncomingMessage, Buffer[]>();

/** From here on, bodies of requests whose path has this segment are copied until they reach an adapter. */
export function recordBodiesUnder(segment: string): void {
  if (marks.size === 0)
    subscribe("http.server.request.start", (message) => record((message as { request: IncomingMessage }).request));
  marks.add(`/${segment}`);
}

/** Gives what has arrived so far, and stops copying. Undefined if that was too much, or was not copied. */
export function takeRecording(incoming: IncomingMessage): readonly Buffer[] | undefined {
  const chunks = recordings.get(incoming);
  recordings.delete(incoming);
  return chunks;
}

function record(incoming: IncomingMessage): void {
  const { method, url = "", headers, push } = incoming;
  if (method === "GET" || method === "HEAD" || Number(headers["content-length"]) > MOST_RECORDED) return;
  // Files are left out: they are large, and a parser of raw bodies keeps its bytes.
  if (/^(multipart\/|application\/octet-stream)/i.test(headers["content-type"] ?? "")) return;
  if (![...marks].some((mark) => url.includes(mark))) return;
  recordings.set(incoming, []);
  let size = 0;
  // A "data" listener would start the flow, and take the body from its real reader.
  incoming.push = (chunk: Buffer | null, encoding) => {
    size += chunk?.length ?? 0;
    if (size > MOST_RECORDED) recordings.delete(incoming);
    if (chunk) recordings.get(incoming)?.push(chunk);
    return push.call(incoming, chunk, encoding);
  };
}
