import { type Connection, type ConnectionManagerAction, Refusal } from "mortise/app";
import { z } from "zod";

const MOST_REDIRECTS = 5;
const TIMEOUT = 60_000;

/** The server fetches what users name, so it goes only where an administrator has said that it may. */
export default class HttpConnectionManager {
  static readonly parameters = z.object({
    allowedHost: z
      .array(z.string())
      .default([])
      .describe("A host, with its port unless that is the usual one. With none, nothing is fetched."),
  });
  readonly #allowed: readonly string[];

  constructor({ allowedHost }: z.output<typeof HttpConnectionManager.parameters>) {
    this.#allowed = allowedHost.map((host) => host.trim().toLowerCase());
  }

  getActions(): ConnectionManagerAction[] {
    return [
      {
        displayName: "HTTP and HTTPS",
        description:
          this.#allowed.length > 0
            ? `From ${this.#allowed.join(", ")}.`
            : "An administrator has yet to allow any host.",
        supports: isHttp,
        open: (url, signal) => this.#open(url, AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT)]), MOST_REDIRECTS),
      },
    ];
  }

  /** Redirects are followed by hand, so that each one is checked. */
  async #open(url: URL, signal: AbortSignal, redirects: number): Promise<Connection> {
    if (!isHttp(url) || !this.#allowed.includes(url.host))
      throw new Refusal(`Files may not be read from ${url.host || url.protocol}.`);
    if (url.username || url.password)
      throw new Refusal("A file's URL is shown to others, so it cannot hold a password.");
    const { status, headers, body } = await fetch(url, { signal, redirect: "manual" });
    if (status === 200 && body) return { body, size: Number(headers.get("content-length")) || undefined };
    await body?.cancel();
    const location = status >= 300 && status < 400 && headers.get("location");
    if (location && redirects > 0) return this.#open(new URL(location, url), signal, redirects - 1);
    throw new Refusal(`${url.host} answered ${status}.`);
  }
}

function isHttp({ protocol }: URL): boolean {
  return protocol === "http:" || protocol === "https:";
}
