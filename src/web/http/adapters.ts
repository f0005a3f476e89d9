import type { IncomingMessage, ServerResponse } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { type Handler, plainResponse } from "./handler.js";

export type NodeHandler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

/** The part of a Fastify instance that the adapter uses. */
export interface FastifyLike {
  readonly prefix: string;
  removeAllContentTypeParsers(): unknown;
  addContentTypeParser(
    type: string,
    options: object,
    parser: (request: unknown, body: unknown, done: (error: null) => void) => void,
  ): unknown;
  all(
    path: string,
    handler: (request: { raw: IncomingMessage }, reply: { raw: ServerResponse; hijack(): unknown }) => void,
  ): unknown;
}

const originals = new WeakMap<Request, object>();

/** The request as `node:http`, Express or Fastify had it, with whatever their middleware put on it. */
export function originalRequest<T = IncomingMessage>(request: Request): T | undefined {
  return originals.get(request) as T | undefined;
}

/** One of Mortise's handlers, or a host's own, which takes every path. */
type AnyHandler = ((request: Request) => Promise<Response>) & Partial<Pick<Handler, "handles">>;

/** A listener for `node:http`, and middleware for Express. Other paths go to `next`, or get 404 if there is none. */
export function toNodeHandler(...handlers: readonly AnyHandler[]): NodeHandler {
  return (request, response, next) => {
    const handler = handlers.find((candidate) => candidate.handles?.(pathOf(request.url)) ?? true);
    if (!handler && next) return next();
    // Express takes its mount path off, but a servlet needs the URL that the browser has.
    const { originalUrl } = request as { originalUrl?: string };
    if (originalUrl && handler?.handles?.(pathOf(originalUrl))) request.url = originalUrl;
    serve(handler, request, response, request);
  };
}

/** For `fastify.register`, with or without a prefix. The hooks that run before a handler still do. */
export function toFastifyPlugin(...handlers: readonly Handler[]): (fastify: FastifyLike) => Promise<void> {
  return async (fastify) => {
    // Leaves each body unread, within this plugin alone.
    fastify.removeAllContentTypeParsers();
    fastify.addContentTypeParser("*", {}, (_request, _body, done) => done(null));
    for (const handler of handlers) {
      for (const path of [`/${handler.segment}`, `/${handler.segment}/*`]) {
        fastify.all(path, (request, reply) => {
          reply.hijack();
          if (!handler.handles(pathOf(request.raw.url)))
            request.raw.url = request.raw.url?.slice(fastify.prefix.replace(/\/$/, "").length);
          serve(handler, request.raw, reply.raw, request);
        });
      }
    }
  };
}

function pathOf(url = ""): string {
  return url.split("?")[0] as string;
}

function serve(
  handler: AnyHandler | undefined,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  original: object,
): void {
  restoreBody(incoming);
  const answer = (request: Request): Promise<Response> | Response => {
    originals.set(request, original);
    return handler?.(request) ?? plainResponse(404, "Not found");
  };
  // By default the library replaces the process's global Request and Response.
  void getRequestListener(answer, { overrideGlobalObjects: false })(incoming, outgoing);
}

/** Where Express middleware has already read the body, it is put back together from what that made of it. */
function restoreBody(incoming: IncomingMessage & { body?: unknown; rawBody?: unknown }): void {
  const { body, headers, readableEnded } = incoming;
  if (!readableEnded || body === undefined || incoming.rawBody instanceof Buffer) return;
  if (Buffer.isBuffer(body) || typeof body === "string") {
    incoming.rawBody = Buffer.from(body);
  } else if (headers["content-type"]?.includes("urlencoded")) {
    const pairs = Object.entries(Object(body)).flatMap(([name, values]) =>
      [values].flat().map((value): [string, string] => [name, String(value)]),
    );
    incoming.rawBody = Buffer.from(new URLSearchParams(pairs).toString());
  } else {
    incoming.rawBody = Buffer.from(JSON.stringify(body));
  }
}
