import { z } from "zod";
import { checkFunction, checkHost } from "../errors/check-arguments.js";
import type { ExtensionPoint } from "../registry/point.js";
import { Refusal } from "../registry/refusal.js";
import { type AppHost, withMethods, withParticipants } from "./participants.js";

export interface Connection {
  readonly body: AsyncIterable<Uint8Array>;
  readonly size?: number;
}

/** Reaches files that are kept elsewhere. */
export interface ConnectionManagerAction {
  readonly displayName: string;
  readonly description?: string;
  supports(url: URL): boolean;
  /** `signal` fires when the file is no longer wanted. The message of a `Refusal` is shown to the user. */
  open(url: URL, signal: AbortSignal): Connection | PromiseLike<Connection>;
}

export const connectionManagerPoint: ExtensionPoint<ConnectionManagerAction, undefined> = {
  id: "net.sf.basedb.core.uri.connection-manager",
  name: "Connection managers",
  action: withMethods<ConnectionManagerAction>(["supports", "open"], [], {
    displayName: z.string(),
    description: z.string().optional(),
  }),
};

/** Has `read` consume a file, through the first manager that supports its URL. It rejects with a `Refusal`. */
export async function readUrl<T>(host: AppHost, url: string, read: (connection: Connection) => Promise<T>): Promise<T> {
  checkHost(host, "readUrl");
  checkFunction(read, "readUrl", "read");
  return withParticipants(host, connectionManagerPoint, undefined, async (managers) => {
    if (!URL.canParse(url)) throw new Refusal(`${JSON.stringify(url)} is not a URL.`);
    for (const { contain, call, report, action } of managers) {
      if (!(await contain((one) => one.supports(new URL(url))))) continue;
      const wanted = new AbortController();
      try {
        return await read(await call((one) => one.open(new URL(url), wanted.signal)));
      } catch (error) {
        if (error instanceof Refusal) throw error;
        report(error);
        throw new Refusal(`The file cannot be read over ${action.displayName} just now.`, { cause: error });
      } finally {
        wanted.abort();
      }
    }
    throw new Refusal(`No connection manager supports ${new URL(url).protocol} URLs.`);
  });
}
