import type { Confinement } from "../../registry/confinement.js";

// What passes between a visitor and a sandboxed bundle that has no <browser/>. Headers go by lists of those that are
// allowed, because a proxy may add a credential under any name, and obey a header of any name.

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

const REQUEST_HEADERS =
  words(`accept accept-language cache-control content-encoding content-length content-type if-match
  if-modified-since if-none-match if-range if-unmodified-since last-event-id range user-agent`);

/** Without `content-length`: a body that is longer than it says would be read as the connection's next response. */
const RESPONSE_HEADERS = words(`accept-ranges allow cache-control content-disposition content-language content-range
  content-type etag expires last-modified location retry-after vary`);

/** `sandbox` gives a page an origin of its own, and no script, form, pop-up or refresh. */
export const CONFINED_POLICY =
  "sandbox allow-downloads; default-src 'none'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self'; media-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'self'";

const MEDIA_TYPE = /^([\w.+-]+\/[\w.+-]+)\s*(?:;\s*charset="?([\w-]+)"?\s*$|;[^,]*$|$)/;
const SCRIPT = /(java|ecma|j|live)script|\/wasm$/;
const INERT =
  /^(text\/(plain|html|css|csv|tab-separated-values|markdown|calendar|xml|event-stream)|application\/(([\w.-]+\+)?(json|xml)|x-ndjson|pdf|zip|gzip)|(image|audio|video|font)\/.+)$/;

export function confinedRequest(request: Request): Request {
  const { url, method, body, signal } = request;
  const headers = [...request.headers].filter(([name]) => REQUEST_HEADERS.has(name));
  // A `Request` hears of its signal only while it lives, so the original's is handed on.
  return Object.defineProperty(new Request(url, { method, headers, body, duplex: "half" }), "signal", {
    value: signal,
  });
}

/** The type to send for one that the bundle gave. A browser only saves one that is not known to be inert. */
export function confinedType(given: string, confinement: Confinement): string {
  const [, type, charset] = MEDIA_TYPE.exec(given.toLowerCase()) ?? [];
  if (SCRIPT.test(type ?? given.toLowerCase())) confinement.refuse("serve a script");
  if (type === undefined || !INERT.test(type)) return "application/octet-stream";
  return charset ? `${type}; charset=${charset}` : type;
}

/** The headers to send for those that a servlet gave to a request for `url`, and the names of those that are left out. */
export function confinedHeaders(
  given: Headers,
  url: URL,
  confinement: Confinement,
): { readonly headers: Headers; readonly omitted: readonly string[] } {
  const headers = new Headers([...given].filter(([name]) => RESPONSE_HEADERS.has(name)));
  const type = given.get("content-type");
  if (type !== null) headers.set("content-type", confinedType(type, confinement));
  headers.set("content-security-policy", CONFINED_POLICY);
  headers.set("x-content-type-options", "nosniff");
  const location = given.get("location");
  if (location !== null) headers.set("location", ownLocation(location, url, confinement));
  return { headers, omitted: [...given.keys()].filter((name) => !headers.has(name) && name !== "content-length") };
}

/** Elsewhere, a redirect could lend the host's address to another site, or send a visitor's POST to one of the host's routes. */
function ownLocation(location: string, base: URL, confinement: Confinement): string {
  const url = URL.canParse(location, base.href) ? new URL(location, base) : undefined;
  if (url?.origin === base.origin && confinement.owns(url.pathname)) return url.pathname + url.search + url.hash;
  return confinement.refuse(
    `redirect to ${JSON.stringify(location.slice(0, 80))}, outside its own resources and servlets`,
  );
}
