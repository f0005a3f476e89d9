import type { IncomingMessage } from "node:http";
import { checkArgument } from "../../errors/check-arguments.js";

const originals = new WeakMap<Request, object>();

/** The request as `node:http`, Express or Fastify had it, with whatever their middleware put on it. */
export function originalRequest<T = IncomingMessage>(request: Request): T | undefined {
  checkArgument(
    !request || typeof request.url === "string",
    "originalRequest",
    "the Request that a handler was given",
    request,
  );
  return originals.get(request) as T | undefined;
}

export function withOriginal(request: Request, original: object | undefined): Request {
  if (original) originals.set(request, original);
  return request;
}
