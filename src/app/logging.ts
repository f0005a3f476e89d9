import { checkFunction, checkHost } from "../errors/check-arguments.js";
import type { ExtensionPoint } from "../registry/point.js";
import { type AppHost, withMethods, withParticipants } from "./participants.js";

/** One change of one of the host's items. */
export interface EntityDetails<Item = unknown> {
  readonly kind: "create" | "update" | "delete";
  readonly item: Item;
  readonly changes: readonly { readonly property: string; readonly before?: unknown; readonly after?: unknown }[];
}

/** It lasts for one transaction. What it throws is a fault, and changes nothing. */
export interface LogManager<Item = unknown, Session = unknown> {
  /** `session` is inside the transaction, so what is written through it commits or rolls back with the change. */
  logChanges(details: EntityDetails<Item>, session: Session): unknown;
  afterCommit?(): unknown;
  afterRollback?(): unknown;
}

export interface LogManagerFactory<Item = unknown, Session = unknown> {
  getLogManager(): LogManager<Item, Session>;
  /** Default: everything is. */
  isLoggable?(item: Item): boolean;
}

export type LogChange = (details: EntityDetails, session: unknown) => Promise<void>;

export const logManagerPoint: ExtensionPoint<LogManagerFactory, undefined> = {
  id: "net.sf.basedb.core.log-manager",
  name: "Log managers",
  action: withMethods<LogManagerFactory>(["getLogManager"], ["isLoggable"]),
};

/** `transaction` calls the function that it is given for each change, and rejects if it rolled back. */
export async function logTransaction<T>(host: AppHost, transaction: (log: LogChange) => Promise<T>): Promise<T> {
  checkHost(host, "logTransaction");
  checkFunction(transaction, "logTransaction", "transaction");
  return withParticipants(host, logManagerPoint, undefined, async (factories) => {
    const managers = await Promise.all(factories.map(({ contain }) => contain((factory) => factory.getLogManager())));
    const tell = async (work: (manager: LogManager, factory: LogManagerFactory) => unknown): Promise<void> => {
      for (const [index, manager] of managers.entries())
        if (manager) await factories[index]?.contain((factory) => work(manager, factory));
    };
    const log: LogChange = (details, session) =>
      tell((manager, factory) => factory.isLoggable?.(details.item) !== false && manager.logChanges(details, session));
    const result = await transaction(log).catch(async (error: unknown) => {
      await tell((manager) => manager.afterRollback?.());
      throw error;
    });
    await tell((manager) => manager.afterCommit?.());
    return result;
  });
}
