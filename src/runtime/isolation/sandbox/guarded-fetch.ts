import { setMaxListeners } from "node:events";
import { MortiseError } from "../../../errors/errors.js";
import type { Guest } from "../host/link.js";
import { listOf } from "../protocol/wire.js";

const MOST_REDIRECTS = 20;
/** Each holds a socket of the host's. */
const MOST_OPEN = 128;
/** So that a short response frees its socket, whether it is read or not. */
const READ_AHEAD = new ByteLengthQueuingStrategy({ highWaterMark: 65_536 });
const REDIRECTS: readonly number[] = [301, 302, 303, 307, 308];
const PORTS: Readonly<Record<string, string>> = { "http:": "80", "https:": "443" };

/** These could lead a request elsewhere, or make the connection more than one request's. */
const OWN_HEADERS = ["host", "connection", "upgrade", "transfer-encoding", "content-length", "keep-alive", "expect"];
const CREDENTIALS = ["authorization", "proxy-authorization", "cookie"];
const OF_BODY = ["content-type", "content-encoding", "content-language", "content-location"];

/** A sandbox's word, whatever the types say. */
interface Asked {
  readonly url: string;
  readonly method: string;
  readonly headers: [string, string][];
  readonly redirect: string;
  readonly body: Uint8Array | undefined;
  readonly signal: AbortSignal;
}

/** Makes the requests of one start of a sandbox, to the hosts that its manifest declares and to no others. */
export class GuardedFetch {
  readonly #guest: Guest;
  /** The oldest first. */
  readonly #open = new Map<AbortController, { readonly bytes: number; isAnswered: boolean }>();

  constructor(guest: Guest, stopped: AbortSignal) {
    this.#guest = guest;
    stopped.addEventListener("abort", () => {
      for (const controller of this.#open.keys()) controller.abort();
    });
  }

  async fetch(asked: Asked): Promise<Response> {
    const { url, method, headers, redirect, body, signal } = asked;
    const target = this.#permitted(new URL(String(url)));
    if (!(signal instanceof AbortSignal) || !(body === undefined || body instanceof Uint8Array))
      throw new TypeError("This is not a request.");
    signal.throwIfAborted();
    const [controller, state] = [new AbortController(), { bytes: body?.length ?? 0, isAnswered: false }];
    const abort = (): void => controller.abort(signal.reason);
    const finish = (): void => {
      signal.removeEventListener("abort", abort);
      this.#open.delete(controller);
    };
    this.#makeRoom(state.bytes);
    this.#open.set(controller, state);
    controller.signal.addEventListener("abort", finish);
    // One signal may serve any number of requests.
    setMaxListeners(0, signal);
    signal.addEventListener("abort", abort);
    try {
      const request = { url, method, headers, redirect, body, signal: controller.signal };
      const response = await this.#follow(target, request, finish);
      state.isAnswered = true;
      return response;
    } catch (error) {
      finish();
      throw error;
    }
  }

  /** A response may never be read, so the oldest gives way. */
  #makeRoom(bytes: number): void {
    const open = [...this.#open];
    if (open.reduce((sum, [, one]) => sum + one.bytes, bytes) > this.#guest.limits.isolatedMemory) {
      const reason = "A sandbox's open requests can have no more bytes than limits.isolatedMemory. Send fewer at once.";
      throw new MortiseError("LIMIT_EXCEEDED", reason);
    }
    if (open.length < MOST_OPEN) return;
    const reason = `A sandbox can have ${MOST_OPEN} requests open at once. Read or cancel each response.`;
    const [oldest] = open.find(([, { isAnswered }]) => isAnswered) ?? [];
    if (!oldest) throw new MortiseError("LIMIT_EXCEEDED", reason);
    oldest.abort(new MortiseError("LIMIT_EXCEEDED", reason));
  }

  async #follow(first: URL, asked: Asked, finish: () => void): Promise<Response> {
    const headers = new Headers(listOf(asked.headers).map((pair) => listOf(pair).map(String)));
    const drop = (names: readonly string[]): void => {
      for (const name of names) headers.delete(name);
    };
    let [url, method, body] = [first, String(asked.method), asked.body];
    drop(OWN_HEADERS);
    for (let redirects = 0; ; redirects++) {
      const response = await fetch(url, { method, headers, body, signal: asked.signal, redirect: "manual" });
      const { status } = response;
      const location = REDIRECTS.includes(status) ? response.headers.get("location") : null;
      if (location === null || asked.redirect === "manual") return watched(response, redirects > 0, finish);
      await response.body?.cancel();
      if (asked.redirect === "error") throw new TypeError("fetch failed: it was redirected.");
      if (redirects === MOST_REDIRECTS) throw new TypeError("fetch failed: there were too many redirects.");
      const next = this.#permitted(new URL(location, url), url);
      if (next.origin !== url.origin) drop(CREDENTIALS);
      if (status === 303 ? method !== "HEAD" : status < 303 && method === "POST") {
        [method, body] = ["GET", undefined];
        drop(OF_BODY);
      }
      url = next;
    }
  }

  #permitted(url: URL, from?: URL): URL {
    const { id, manifest } = this.#guest.release;
    const declared = manifest.permissions?.network ?? [];
    const port = Object.hasOwn(PORTS, url.protocol) ? url.port || PORTS[url.protocol] : undefined;
    if (port && (declared.includes(url.hostname) || declared.includes(`${url.hostname}:${port}`))) return url;
    const redirect = from ? `, to which ${from.host} redirects` : "";
    const reason = port
      ? `"${id}" may not reach ${url.host}${redirect}. Add <network>${url.host}</network> to its <permissions>.`
      : `"${id}" may fetch only http: and https: URLs, not ${url.protocol}${redirect}.`;
    throw new MortiseError("PERMISSION_DENIED", reason);
  }
}

/** The same response, which calls `finish` once its body has been read. */
function watched(response: Response, redirected: boolean, finish: () => void): Response {
  const passage = new TransformStream({}, {}, READ_AHEAD);
  const body = response.body && { value: passage.readable };
  Promise.resolve(response.body?.pipeTo(passage.writable)).then(finish, finish);
  return Object.defineProperties(response, { redirected: { value: redirected }, ...(body && { body }) });
}
