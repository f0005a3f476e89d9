import type { IncomingMessage } from "node:http";
import type { ExtensionsManager } from "../../index.js";
import { originalRequest } from "./original-request.js";

const PERIOD = 60_000;
const LINES_PER_PERIOD = 10;
const LONGEST_TEXT = 200;

/** Never a header, query, body or error message, any of which may hold a secret. */
export interface RefusedRequest {
  /** Each kind has its own share of the log, so that a flood of one does not hide another. */
  readonly kind: "401" | "403" | "upload";
  /** The route, bundle or file that it was for. */
  readonly target: string;
  readonly reason: string;
  readonly user?: string;
  readonly requestId?: string;
}

interface Period {
  readonly lines: Set<string>;
  readonly timer: NodeJS.Timeout;
  leftOut: number;
}

/** Warns of refused requests: a few different ones each minute, and then how many more there were. */
export class RefusalLog {
  readonly #manager: ExtensionsManager;
  readonly #periods = new Map<string, Period>();
  readonly #endAll = (): void => {
    for (const kind of this.#periods.keys()) this.#end(kind);
  };

  constructor(manager: ExtensionsManager) {
    this.#manager = manager;
  }

  add(request: Request, { kind, reason, requestId, ...given }: RefusedRequest): void {
    const [target, user] = [given.target, given.user].map((text) => text?.slice(0, LONGEST_TEXT));
    const address = originalRequest<IncomingMessage>(request)?.socket?.remoteAddress;
    const by = `${user === undefined ? "" : ` by ${JSON.stringify(user)}`}${address ? ` from ${address}` : ""}`;
    const what = kind === "upload" ? "the upload of" : request.method;
    const line = `Refused ${what} ${JSON.stringify(target)}${by}: ${reason}.`;
    const period = this.#periods.get(kind) ?? this.#begin(kind);
    if (period.lines.has(line) || period.lines.size === LINES_PER_PERIOD) return void period.leftOut++;
    period.lines.add(line);
    this.#manager.registry.safeLogger.warn({ refused: { kind, target, reason, user, address }, requestId }, line);
  }

  #begin(kind: string): Period {
    const period = { lines: new Set<string>(), timer: setTimeout(() => this.#end(kind), PERIOD).unref(), leftOut: 0 };
    this.#periods.set(kind, period);
    this.#manager.signal.addEventListener("abort", this.#endAll);
    return period;
  }

  #end(kind: string): void {
    const { timer, leftOut } = this.#periods.get(kind) as Period;
    clearTimeout(timer);
    this.#periods.delete(kind);
    if (this.#periods.size === 0) this.#manager.signal.removeEventListener("abort", this.#endAll);
    if (leftOut === 0) return;
    const what = kind === "upload" ? "Uploads refused" : `Requests refused with ${kind}`;
    this.#manager.registry.safeLogger.warn(
      { refused: { kind, leftOut } },
      `${what} in the last minute: ${leftOut} more.`,
    );
  }
}
