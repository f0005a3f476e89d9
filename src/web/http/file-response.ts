import { type FileHandle, open, readFile } from "node:fs/promises";
import mime from "mime";
import { sha256 } from "../../system/sha256.js";
import { CONTENT_SECURITY_POLICY, plainResponse } from "./handler.js";
import { preconditionStatus, rangeAsked } from "./preconditions.js";

const CHUNK = 2 ** 18;

interface Content {
  readonly type: string;
  /** Changes whenever the content does. */
  readonly version: string;
  readonly size: number;
  readonly policy: string;
}

/** The answer but for its body, and the bytes that belong in that: from `start` up to `end`. */
function prepare(
  request: Request,
  { type, version, size, policy }: Content,
): Response | { readonly init: ResponseInit; readonly start: number; readonly end: number } {
  const { method } = request;
  if (method !== "GET" && method !== "HEAD") return plainResponse(405, "Method not allowed", { allow: "GET, HEAD" });
  const etag = `"${version.slice(0, 32)}"`;
  const headers: Record<string, string> = {
    "content-type": type,
    etag,
    // `no-cache` makes a browser ask each time, and the ETag makes asking cheap, so nothing is ever stale.
    "cache-control": "private, no-cache",
    "accept-ranges": "bytes",
    "x-content-type-options": "nosniff",
    "content-security-policy": policy,
  };
  const status = preconditionStatus(request.headers, etag);
  if (status) return new Response(null, { status, headers });
  const range = rangeAsked(request, etag, size);
  if (range === "unsatisfiable")
    return plainResponse(416, "Range not satisfiable", { "content-range": `bytes */${size}` });
  const [start, end] = range ? [range.start, range.end + 1] : [0, size];
  headers["content-length"] = String(end - start);
  if (range) headers["content-range"] = `bytes ${range.start}-${range.end}/${size}`;
  const init = { status: range ? 206 : 200, headers };
  return method === "HEAD" ? new Response(null, init) : { init, start, end };
}

export function typeOf(name: string): string {
  const type = mime.getType(name) ?? "application/octet-stream";
  return /^text\/|[/+]xml$/.test(type) ? `${type}; charset=utf-8` : type;
}

export async function fileResponse(request: Request, file: string, content: Omit<Content, "size">): Promise<Response> {
  const handle = await open(file);
  let streaming = false;
  try {
    const answer = prepare(request, { ...content, size: (await handle.stat()).size });
    if (answer instanceof Response) return answer;
    const { init, start, end } = answer;
    streaming = end - start > 4 * CHUNK;
    return new Response(streaming ? streamOf(handle, start, end) : await readPart(handle, start, end), init);
  } finally {
    if (!streaming) await handle.close();
  }
}

async function readPart(handle: FileHandle, start: number, end: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(end - start), 0, end - start, start);
  return buffer.subarray(0, bytesRead);
}

/** It reads no faster than the visitor does, and closes the file however it ends. */
function streamOf(handle: FileHandle, start: number, end: number): ReadableStream<Uint8Array> {
  const chunks = handle.createReadStream({ start, end: end - 1, highWaterMark: CHUNK });
  const iterator = chunks[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller): Promise<void> {
      const { done, value } = await iterator.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => void chunks.destroy(),
  });
}

const assets = new Map<string, Promise<Buffer>>();

/** One of the files that the build puts in dist/assets. `edit` changes its text. */
export async function assetResponse(
  request: Request,
  name: string,
  policy = CONTENT_SECURITY_POLICY,
  edit?: (text: string) => string,
): Promise<Response> {
  if (!assets.has(name)) assets.set(name, readFile(new URL(`../../../dist/assets/${name}`, import.meta.url)));
  const built = await (assets.get(name) as Promise<Buffer>);
  const bytes = edit ? Buffer.from(edit(String(built))) : built;
  const answer = prepare(request, { type: typeOf(name), version: sha256(bytes), size: bytes.length, policy });
  return answer instanceof Response ? answer : new Response(bytes.subarray(answer.start, answer.end), answer.init);
}
