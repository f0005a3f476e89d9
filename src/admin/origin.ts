import { parse } from "hono/utils/cookie";
import { PROOF } from "./endpoints.js";

/** Browsers say where a request comes from, in one header or the other. Programs send neither. */
export function isCrossSite(request: Request): boolean {
  const { headers, url } = request;
  const site = headers.get("sec-fetch-site");
  if (site !== null) return site !== "same-origin" && site !== "none";
  const origin = headers.get("origin");
  if (origin === null || hasProof(request)) return false;
  return !URL.canParse(origin) || ![new URL(url).host, forwarded(headers, "host")].includes(new URL(origin).host);
}

/** Whether the browser's own connection is encrypted. */
export function isSecure({ headers, url }: Request): boolean {
  return url.startsWith("https:") || forwarded(headers, "proto") === "https";
}

/**
 * On plain HTTP a browser sends only Origin, and a proxy may hide the Host to compare it with. So the console repeats
 * a cookie in a header: a page of another origin cannot add the header, and one of another site cannot know the cookie.
 */
function hasProof({ headers }: Request): boolean {
  const proof = headers.get(PROOF);
  return Boolean(proof) && proof === parse(headers.get("cookie") ?? "", PROOF)[PROOF];
}

/** Each proxy adds to the end of these lists, so the first is what the browser used. */
function forwarded(headers: Headers, name: "host" | "proto"): string | undefined {
  const first = (header: string): string | undefined => headers.get(header)?.split(",")[0]?.trim().toLowerCase();
  return (
    first(`x-forwarded-${name}`) ?? new RegExp(`(?:^|;)\\s*${name}="?([^";\\s]+)`).exec(first("forwarded") ?? "")?.[1]
  );
}
