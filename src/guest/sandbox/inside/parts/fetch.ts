import { opened } from "../host-access.js";
import { Blob, File } from "../web/blob.js";
import { Body } from "../web/body.js";
import { FormData } from "../web/form-data.js";
import { Headers } from "../web/headers.js";
import { tag } from "../web/tag.js";

export { Blob, File, FormData, Headers };

const WITHOUT_BODY: readonly number[] = [204, 205, 304];
const REDIRECTS: readonly number[] = [301, 302, 303, 307, 308];

const METHOD = /^(?!(connect|trace|track)$)[\w!#$%&'*+.^`|~-]+$/i;

/** They are a browser's concern. Code reads them back, and nothing else is done with them. */
const BROWSER_OPTIONS = {
  ...{ cache: "default", credentials: "same-origin", integrity: "", keepalive: false },
  ...{ mode: "cors", referrer: "about:client", referrerPolicy: "" },
};

interface RequestOptions {
  readonly method?: string;
  readonly headers?: object;
  readonly body?: unknown;
  readonly signal?: AbortSignal | null;
  readonly redirect?: string;
}

interface ResponseOptions {
  readonly status?: number;
  readonly statusText?: string;
  readonly headers?: object;
}

export class Request extends Body {
  readonly url: string;
  readonly method: string;
  readonly signal: AbortSignal;
  readonly redirect: string;

  constructor(input: unknown, options?: RequestOptions | null) {
    const base = input instanceof Request ? input : undefined;
    const given = options instanceof Request ? Body.take(options) : options?.body;
    super(given ?? (base && Body.take(base)), new Headers(options?.headers ?? base?.headers));
    const method = `${options?.method ?? base?.method ?? "GET"}`;
    this.url = base?.url ?? urlOf(input);
    this.method = /^(delete|get|head|options|post|put)$/i.test(method) ? method.toUpperCase() : method;
    this.signal = options?.signal ?? base?.signal ?? new AbortController().signal;
    this.redirect = options?.redirect ?? base?.redirect ?? "follow";
    for (const [name, usual] of Object.entries(BROWSER_OPTIONS))
      Reflect.set(this, name, Object(options)[name] ?? Object(base)[name] ?? usual);
    if (!METHOD.test(method)) throw new TypeError(`A request's method cannot be "${method}".`);
    if (!["follow", "manual", "error"].includes(this.redirect))
      throw new TypeError('A request\'s redirect must be "follow", "manual" or "error".');
    if (Body.hasContent(this) && (this.method === "GET" || this.method === "HEAD"))
      throw new TypeError(`A ${this.method} request cannot have a body.`);
  }

  clone(): Request {
    return new Request(this, { body: Body.copy(this) });
  }
}

function urlOf(input: unknown): string {
  const { href, username, password } = new URL(`${input}`);
  if (username || password) throw new TypeError("A request's URL cannot have a name or password. Send a header.");
  return href;
}

export class Response extends Body {
  readonly status: number;
  readonly statusText: string;
  readonly url: string = "";
  readonly redirected: boolean = false;
  readonly type: string = "default";

  constructor(body?: unknown, options?: ResponseOptions | null) {
    super(body, new Headers(options?.headers));
    this.status = Math.trunc(options?.status ?? 200);
    this.statusText = `${options?.statusText ?? ""}`;
    if (!(this.status >= 200 && this.status <= 599)) throw new RangeError("A status must be from 200 to 599.");
    if (Body.hasContent(this) && WITHOUT_BODY.includes(this.status))
      throw new TypeError(`A response with the status ${this.status} cannot have a body.`);
  }

  static json(data: unknown, options?: ResponseOptions): Response {
    const text = JSON.stringify(data);
    if (text === undefined) throw new TypeError("The value cannot be written as JSON.");
    return new Response(new Blob([text], { type: "application/json" }), options);
  }

  static redirect(url: unknown, status = 302): Response {
    if (!REDIRECTS.includes(status)) throw new RangeError(`${status} is not the status of a redirect.`);
    return new Response(null, { status, headers: { location: new URL(`${url}`).href } });
  }

  static error(): Response {
    return Object.assign(new Response(), { status: 0, type: "error" });
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  clone(): Response {
    if (this.type === "error") return Response.error();
    const { url, redirected } = this;
    return Object.assign(new Response(Body.copy(this), this), { url, redirected });
  }
}

/** Further requests wait here, because the host refuses them once there are too many. */
const MOST_UNANSWERED = 32;
const waiting: (() => void)[] = [];
let unanswered = 0;

/** The host makes the request, if the bundle may. */
export async function fetch(input: unknown, options?: RequestOptions): Promise<unknown> {
  const request = new Request(input, options);
  const { url, method, headers, redirect, signal } = request;
  const body = Body.hasContent(request) ? await request.bytes() : undefined;
  if (++unanswered > MOST_UNANSWERED) await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    signal.throwIfAborted();
    return await opened.host.calls.service("fetch", { url, method, headers: [...headers], redirect, body, signal });
  } finally {
    unanswered--;
    waiting.shift()?.();
  }
}

tag({ Headers, Request, Response, Blob, File, FormData });
