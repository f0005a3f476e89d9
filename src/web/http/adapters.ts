import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import type { ReadableStream } from "node:stream/web";
import { getRequestListener } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { checkArgument } from "../../errors/check-arguments.js";
import { recordBodiesUnder } from "./body-recording.js";
import { type Handler, plainResponse } from "./handler.js";
import { realRequest } from "./node-request.js";
import { withOriginal } from "./original-request.js";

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

interface FastifyReply extends Pick<ServerResponse, "getHeader" | "removeHeader"> {
  readonly raw: ServerResponse;
  header(name: string, value: string): unknown;
  code(status: number): unknown;
  send(payload?: Readable): unknown;
}

/** One of Mortise's handlers, or a host's own, which takes every path. */
type AnyHandler = ((request: Request) => Promise<Response>) & Partial<Pick<Handler, "handles">>;

/** A listener for `node:http`, and middleware for Express. Other paths go to `next`, or get 404 if there is none. */
export function toNodeHandler(...handlers: readonly AnyHandler[]): NodeHandler {
  for (const handler of handlers)
    checkArgument(typeof handler === "function", "toNodeHandler", "handlers, each as an argument", handler);
  for (const handler of handlers) recordBodiesUnder((handler as Partial<Handler>).segment ?? "");
  return (request, response, next) => {
    const handler = handlers.find((candidate) => candidate.handles?.(pathOf(request.url)) ?? true);
    if (!handler && next) return next();
    // Express takes its mount path off, but a servlet needs the URL that the browser has.
    const { originalUrl } = request as { originalUrl?: string };
    if (originalUrl && handler?.handles?.(pathOf(originalUrl))) request.url = originalUrl;
    serve(request, response, async (standIn) => {
      if (!handler) return plainResponse(404, "Not found");
      const answer = await handler(withOriginal(realRequest(standIn, request), request));
      if (!LISTS.some((name) => response.hasHeader(name) && answer.headers.has(name))) return answer;
      const { body, status, statusText } = answer;
      return new Response(body, { status, statusText, headers: joinHeaders(response, answer) });
    });
  };
}

/** For `fastify.register`, with or without a prefix. Fastify's hooks run as for any route. */
export function toFastifyPlugin(...handlers: readonly Handler[]): (fastify: FastifyLike) => Promise<void> {
  for (const handler of handlers) {
    const fits = typeof handler === "function" && typeof handler.segment === "string";
    checkArgument(fits, "toFastifyPlugin", "what createWebHandler or createAdminHandler gives", handler);
    recordBodiesUnder(handler.segment);
  }
  return async (fastify) => {
    // Leaves each body unread, within this plugin alone.
    const payloads = new WeakMap<object, Readable>();
    fastify.removeAllContentTypeParsers();
    fastify.addContentTypeParser("*", {}, (request, payload, done) => {
      payloads.set(request as object, payload as Readable);
      done(null);
    });
    for (const handler of handlers) {
      for (const path of [`/${handler.segment}`, `/${handler.segment}/*`]) {
        fastify.all(path, (request, reply) => {
          const { raw } = request;
          if (!handler.handles(pathOf(raw.url))) raw.url = raw.url?.slice(fastify.prefix.replace(/\/$/, "").length);
          serve(raw, reply.raw, async (standIn) => {
            const answer = await handler(withOriginal(realRequest(standIn, raw, payloads.get(request)), request));
            sendReply(reply as unknown as FastifyReply, answer);
            return RESPONSE_ALREADY_SENT;
          });
        });
      }
    }
  };
}

function pathOf(url = ""): string {
  return url.split("?")[0] as string;
}

function serve(
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  answer: (standIn: Request) => Promise<Response>,
): void {
  // By default the library replaces the process's global Request and Response.
  void getRequestListener(answer, { overrideGlobalObjects: false })(incoming, outgoing);
}

/** Headers where an answer's values are added to the middleware's. Any other takes the place of its namesake. */
const LISTS = ["set-cookie", "vary"];

function joinHeaders(outgoing: Pick<ServerResponse, "getHeader">, answer: Response): Headers {
  const earlier = LISTS.flatMap((name) => [outgoing.getHeader(name) ?? []].flat().map((value) => [name, `${value}`]));
  return new Headers([...earlier, ...answer.headers] as [string, string][]);
}

/** Through Fastify and not past it, because plugins such as @fastify/cookie write their headers in `onSend`. */
function sendReply(reply: FastifyReply, answer: Response): void {
  const headers = joinHeaders(reply, answer);
  reply.removeHeader("set-cookie");
  for (const [name, value] of headers) reply.header(name, value);
  reply.code(answer.status);
  if (!answer.body) return void reply.send();
  if (!headers.has("content-type")) reply.header("content-type", "text/plain; charset=utf-8");
  // Otherwise a quiet stream would not open, and Fastify would show the visitor the error of one that fails at once.
  reply.raw.once("pipe", () => reply.raw.flushHeaders());
  // It may fail while a hook runs, before Fastify listens.
  reply.send(Readable.fromWeb(answer.body as ReadableStream).on("error", () => {}));
}
