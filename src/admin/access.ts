import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { generateCookie } from "hono/cookie";
import { parse } from "hono/utils/cookie";
import { MortiseError } from "../errors/errors.js";

/** Who a request is from, and what they may do. "write" includes "read". */
export interface Principal {
  readonly user: string;
  readonly permission: "none" | "read" | "write";
}

/** Gives nothing for a request with no valid credentials. */
export type Authorize = (
  request: Request,
) => Principal | undefined | null | false | PromiseLike<Principal | undefined | null | false>;

const SESSION_LIFETIME = 12 * 60 * 60 * 1000;
const MOST_SESSIONS = 1000;

/** Accepts `Authorization: Bearer <token>`. */
export function authorizeToken(
  token: string,
  principal: Principal = { user: "admin", permission: "write" },
): Authorize {
  if (typeof token !== "string" || !token.trim())
    throw new MortiseError("INVALID_ARGUMENT", "The admin token is empty. Give a long random one.");
  const digest = (text: string): Buffer => createHash("sha256").update(text.trim()).digest();
  return ({ headers }) => {
    const given = /^Bearer +(.+)$/i.exec(headers.get("authorization") ?? "")?.[1];
    return given !== undefined && timingSafeEqual(digest(given), digest(token)) && principal;
  };
}

/** Decides who may use the API. A session only stands in for an Authorization header, so it ends when that does. */
export class Access {
  readonly #authorize: Authorize;
  readonly #sessions = new Map<string, { readonly authorization: string; readonly expires: number }>();

  constructor(authorize: Authorize) {
    this.#authorize = authorize;
  }

  async admit(request: Request, needed: "read" | "write"): Promise<Principal> {
    if (isCrossSite(request)) throw new MortiseError("CROSS_SITE", "Requests from pages of other origins are refused.");
    const session = request.headers.has("authorization") ? undefined : this.#sessions.get(this.#sessionId(request));
    const headers = new Headers(request.headers);
    if (session && session.expires > Date.now()) headers.set("authorization", session.authorization);
    const principal = await this.#authorize(
      session ? new Request(request.url, { method: request.method, headers }) : request,
    );
    if (!principal) throw new MortiseError("UNAUTHORIZED", "The credentials are missing or wrong.");
    if (typeof principal.user !== "string")
      throw new TypeError('authorize must return { user, permission: "read" | "write" | "none" }, or nothing.');
    if (principal.permission === "write" || principal.permission === needed) return principal;
    throw new MortiseError("FORBIDDEN", `This needs ${needed} permission, which "${principal.user}" does not have.`);
  }

  hasSession(request: Request): boolean {
    return this.#sessions.has(this.#sessionId(request));
  }

  /** Returns the Set-Cookie header. */
  signIn(request: Request): string {
    const authorization = request.headers.get("authorization");
    if (!authorization)
      throw new MortiseError("INVALID_ARGUMENT", "There is no Authorization header to exchange for a cookie.");
    const id = randomBytes(32).toString("base64url");
    this.#sessions.set(id, { authorization, expires: Date.now() + SESSION_LIFETIME });
    const [oldest = ""] = this.#sessions.keys();
    if (this.#sessions.size > MOST_SESSIONS) this.#sessions.delete(oldest);
    return cookie(request, id, SESSION_LIFETIME / 1000);
  }

  signOut(request: Request): string {
    this.#sessions.delete(this.#sessionId(request));
    return cookie(request, "", 0);
  }

  #sessionId(request: Request): string {
    return parse(request.headers.get("cookie") ?? "")[cookieName(request)] ?? "";
  }
}

/** Browsers share cookies between the ports of one machine. */
function cookieName({ url }: Request): string {
  return `mortise-admin${new URL(url).port}`;
}

function cookie(request: Request, value: string, maxAge: number): string {
  const secure = request.url.startsWith("https:") || request.headers.get("x-forwarded-proto") === "https";
  // With no Path, it is sent to the API alone, under whatever prefix that is mounted.
  return generateCookie(cookieName(request), value, { path: "", httpOnly: true, sameSite: "Strict", secure, maxAge });
}

/** Browsers say where a request comes from, in one header or the other. Programs send neither. */
function isCrossSite({ headers, url }: Request): boolean {
  const site = headers.get("sec-fetch-site");
  if (site !== null) return site !== "same-origin" && site !== "none";
  const origin = headers.get("origin");
  if (origin === null) return false;
  return !URL.canParse(origin) || ![new URL(url).host, headers.get("x-forwarded-host")].includes(new URL(origin).host);
}
