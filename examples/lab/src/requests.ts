import type { IncomingMessage } from "node:http";
import { parse } from "hono/utils/cookie";
import { originalRequest } from "mortise/web";

/** Browsers share cookies between the ports of one machine. */
export function cookieName({ url }: Request): string {
  return `lab${new URL(url).port}`;
}

export function tokenOf(request: Request): string | undefined {
  const bearer = /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
  return bearer ?? parse(request.headers.get("cookie") ?? "")[cookieName(request)];
}

const addresses = new WeakMap<Request, string>();

/** For a request that stands in for another. */
export function sameSender(request: Request, original: Request): Request {
  addresses.set(request, addressOf(original));
  return request;
}

export function addressOf(request: Request): string {
  return addresses.get(request) ?? originalRequest<IncomingMessage>(request)?.socket.remoteAddress ?? "";
}

/** Whether a page of another origin is trying to change something. Programs send neither header. */
export function isForged({ method, headers, url }: Request): boolean {
  if (method === "GET" || method === "HEAD") return false;
  const [site, origin] = [headers.get("sec-fetch-site"), headers.get("origin")];
  if (site !== null) return site !== "same-origin" && site !== "none";
  return origin !== null && (!URL.canParse(origin) || new URL(origin).host !== new URL(url).host);
}
