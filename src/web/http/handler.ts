import { checkArgument } from "../../errors/check-arguments.js";

/** Answers requests under its own paths, and any other with 404. */
export interface Handler {
  (request: Request): Promise<Response>;
  /** Whether a URL's path is one of its own, so that an adapter can pass the others on. */
  handles(path: string): boolean;
  /** The first segment of its paths, below the host's root. */
  readonly segment: string;
}

/** No inline script, and nothing from elsewhere. Pages that show the web points work under it. */
export const CONTENT_SECURITY_POLICY =
  "default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; object-src 'none'; base-uri 'self'; frame-ancestors 'self'";

/**
 * `answer` gets the path below `/<segment>`. The root may be there or not, because some servers and proxies take
 * it off before the request gets here.
 */
export function createHandler(
  root: string,
  segment: string,
  answer: (request: Request, path: string) => Promise<Response>,
): Handler {
  const below = (path: string): string | undefined => {
    const base = [`${root}/${segment}`, `/${segment}`].find(
      (prefix) => path === prefix || path.startsWith(`${prefix}/`),
    );
    return base === undefined ? undefined : path.slice(base.length);
  };
  const handler = async (request: Request): Promise<Response> => {
    const expected = "a Request (for node:http or Express, wrap it in toNodeHandler)";
    checkArgument(typeof request?.headers?.get === "function", "A handler", expected, request);
    const path = below(new URL(request.url).pathname);
    return path === undefined ? plainResponse(404, "Not found") : answer(request, path);
  };
  return Object.assign(handler, { handles: (path: string) => below(path) !== undefined, segment });
}

export function plainResponse(status: number, text: string, headers: Record<string, string> = {}): Response {
  return new Response(text, {
    status,
    headers: {
      "content-type": "text/plain; charset=utf-8",
      "x-content-type-options": "nosniff",
      "cache-control": "no-store",
      ...headers,
    },
  });
}
