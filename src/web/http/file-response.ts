import { open, readFile } from "node:fs/promises";
import { Readable } from "node:stream";
import { getMimeType } from "hono/utils/mime";
import { sha256 } from "../../system/sha256.js";
import { CONTENT_SECURITY_POLICY, plainResponse } from "./handler.js";

/** `no-cache` makes a browser ask each time, and the ETag makes asking cheap, so nothing is ever stale. */
function headersFor(name: string, version: string, policy: string): Record<string, string> {
  return {
    "content-type": getMimeType(name) ?? "application/octet-stream",
    etag: `"${version.slice(0, 32)}"`,
    "cache-control": "private, no-cache",
    "x-content-type-options": "nosniff",
    "content-security-policy": policy,
  };
}

/** The answer, where the request is not for a body. */
function shortAnswer({ method, headers: asked }: Request, headers: Record<string, string>): Response | undefined {
  if (method !== "GET" && method !== "HEAD") return plainResponse(405, "Method not allowed", { allow: "GET, HEAD" });
  const known = asked
    .get("if-none-match")
    ?.split(",")
    .some((tag) => tag.trim().replace(/^W\//, "") === headers.etag);
  return known ? new Response(null, { status: 304, headers }) : undefined;
}

/** `version` changes whenever the file does. */
export async function fileResponse(request: Request, file: string, version: string, policy: string): Promise<Response> {
  const headers = headersFor(file, version, policy);
  const short = shortAnswer(request, headers);
  if (short) return short;
  const handle = await open(file);
  const { size } = await handle.stat();
  const init = { headers: { ...headers, "content-length": String(size) } };
  if (request.method === "GET" && size > 2 ** 20)
    return new Response(Readable.toWeb(handle.createReadStream()) as ReadableStream, init);
  try {
    return new Response(request.method === "GET" ? await handle.readFile() : null, init);
  } finally {
    await handle.close();
  }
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
  const headers = headersFor(name, sha256(bytes), policy);
  return shortAnswer(request, headers) ?? new Response(request.method === "GET" ? bytes : null, { headers });
}
