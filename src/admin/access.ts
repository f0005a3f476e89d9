import { createHash, timingSafeEqual } from "node:crypto";
import { generateCookie } from "hono/cookie";
import { parse } from "hono/utils/cookie";
import { checkArgument, isRecord } from "../errors/check-arguments.js";
import { MortiseError } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import { refuseSlips } from "../errors/unknown-options.js";
import { noteSecret } from "../system/secrets.js";
import { originalRequest, withOriginal } from "../web/http/original-request.js";
import { isCrossSite, isSecure } from "./origin.js";
import { SESSION_LIFETIME, type Sessions } from "./sessions.js";

/** Who a request is from, and what they may do. "write" includes "read". */
export interface Principal {
  readonly user: string;
  readonly permission: "none" | "read" | "write";
}

/** Gives nothing for a request with no valid credentials. */
export type Authorize = (
  request: Request,
) => Principal | undefined | null | false | PromiseLike<Principal | undefined | null | false>;

const PERMISSIONS = ["none", "read", "write"];

/** Accepts `Authorization: Bearer <token>`. */
export function authorizeToken(
  token: string,
  principal: Principal = { user: "admin", permission: "write" },
): Authorize {
  if (typeof token !== "string" || !token.trim())
    throw new MortiseError("INVALID_ARGUMENT", "The admin token is empty. Give a long random one.");
  checkPrincipal(principal);
  noteSecret(token);
  const digest = (text: string): Buffer => createHash("sha256").update(text.trim()).digest();
  return ({ headers }) => {
    const given = /^Bearer +(.+)$/i.exec(headers.get("authorization") ?? "")?.[1];
    return given !== undefined && timingSafeEqual(digest(given), digest(token)) && principal;
  };
}

function checkPrincipal(principal: Principal): void {
  checkArgument(isRecord(principal), "authorizeToken", "{ user, permission } second", principal);
  refuseSlips(principal, ["user", "permission"], "authorizeToken");
  const { user, permission } = principal;
  checkArgument(typeof user === "string", "authorizeToken", "a string as `user`", user);
  if (PERMISSIONS.includes(permission)) return;
  const fix = didYouMean(String(permission), PERMISSIONS) || ' Give "read", "write" or "none".';
  throw new MortiseError("INVALID_ARGUMENT", `There is no permission ${JSON.stringify(permission)}.${fix}`);
}

/** Decides who may use the API. A session only stands in for an Authorization header, so it ends when that does. */
export class Access {
  readonly #authorize: Authorize;
  readonly #sessions: Sessions;
  readonly #users = new WeakMap<Request, string>();

  constructor(authorize: Authorize, sessions: Sessions) {
    this.#authorize = authorize;
    this.#sessions = sessions;
  }

  async admit(request: Request, needed: "read" | "write"): Promise<Principal> {
    if (isCrossSite(request)) {
      throw new MortiseError(
        "CROSS_SITE",
        "Requests from pages of other origins are refused. If a proxy changes the Host header, have it set X-Forwarded-Host.",
      );
    }
    const principal = await this.#authorize(await this.#withSession(request));
    if (!principal) throw new MortiseError("UNAUTHORIZED", "The credentials are missing or wrong.");
    if (typeof principal.user !== "string")
      throw new TypeError('authorize must return { user, permission: "read" | "write" | "none" }, or nothing.');
    this.#users.set(request, principal.user);
    if (principal.permission === "write" || principal.permission === needed) return principal;
    throw new MortiseError("FORBIDDEN", `This needs ${needed} permission, which "${principal.user}" does not have.`);
  }

  /** Whom `admit` found the request to be from, whether or not it let them in. */
  userOf(request: Request): string | undefined {
    return this.#users.get(request);
  }

  async hasSession(request: Request): Promise<boolean> {
    return (await this.#sessions.find(sessionIds(request))) !== undefined;
  }

  /** Resolves to the Set-Cookie header. */
  async signIn(request: Request): Promise<string> {
    const authorization = request.headers.get("authorization");
    if (!authorization)
      throw new MortiseError("INVALID_ARGUMENT", "There is no Authorization header to exchange for a cookie.");
    return cookie(request, await this.#sessions.begin(authorization), SESSION_LIFETIME / 1000);
  }

  async signOut(request: Request): Promise<string> {
    await this.#sessions.end(sessionIds(request));
    return cookie(request, "", 0);
  }

  async #withSession(request: Request): Promise<Request> {
    const authorization = !request.headers.has("authorization") && (await this.#sessions.find(sessionIds(request)));
    if (!authorization) return request;
    const headers = new Headers(request.headers);
    headers.set("authorization", authorization);
    return withOriginal(new Request(request.url, { method: request.method, headers }), originalRequest(request));
  }
}

/** Browsers share cookies between the ports of one machine. */
function cookieName({ url }: Request): string {
  return `mortise-admin${new URL(url).port}`;
}

/** This port's first. The others count too, because a proxy may spread one browser's requests over several ports. */
function sessionIds(request: Request): string[] {
  const { [cookieName(request)]: own, ...others } = parse(request.headers.get("cookie") ?? "");
  const ids = Object.entries(others).flatMap(([name, id]) => (/^mortise-admin\d*$/.test(name) ? id : []));
  return own ? [own, ...ids] : ids;
}

function cookie(request: Request, value: string, maxAge: number): string {
  const secure = isSecure(request);
  // With no Path, it is sent to the API alone, under whatever prefix that is mounted.
  return generateCookie(cookieName(request), value, { path: "", httpOnly: true, sameSite: "Strict", secure, maxAge });
}
