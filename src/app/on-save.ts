import { checkArgument, checkFunction, checkHost, isText } from "../errors/check-arguments.js";
import type { ExtensionPoint } from "../registry/point.js";
import { Refusal } from "../registry/refusal.js";
import { type AppHost, withMethods, withParticipants } from "./participants.js";

/** What is being saved. `Item` and `Session` are the host's own. */
export interface Saving<Item = unknown, Session = unknown> {
  /** With its ordinary fields already updated. */
  readonly item: Item;
  /** What the edit dialog sent, the fields of extensions' tabs included. */
  readonly form: URLSearchParams;
  /** Inside the save's transaction. */
  readonly session: Session;
}

export interface OnSaveAction<Item = unknown, Session = unknown> {
  /** Throwing rolls the save back. The message of a `Refusal` is shown to the user. */
  onSave(saving: Saving<Item, Session>): unknown;
  /** One of these two follows. What they throw is a fault. */
  onCommit?(): unknown;
  onRollback?(): unknown;
}

export const ON_SAVE = "net.sf.basedb.clients.web.onsave.";

const action = withMethods<OnSaveAction>(["onSave"], ["onCommit", "onRollback"]);

/** The partner of an item type's edit tabs. */
export function onSavePoint(itemType: string): ExtensionPoint<OnSaveAction, undefined> {
  checkItemType(itemType, "onSavePoint");
  return { id: ON_SAVE + itemType, name: `On save: ${itemType}`, action };
}

/** `transaction` saves the item, calls the function that it is given before it commits, and rejects if it rolled back. */
export async function saveWithExtensions<T>(
  host: AppHost,
  itemType: string,
  transaction: (onSave: (saving: Saving) => Promise<void>) => Promise<T>,
): Promise<T> {
  checkHost(host, "saveWithExtensions");
  checkItemType(itemType, "saveWithExtensions");
  checkFunction(transaction, "saveWithExtensions", "transaction");
  return withParticipants(host, onSavePoint(itemType), undefined, async (all) => {
    const onSave = async (saving: Saving): Promise<void> => {
      for (const { call, report, extension } of all) {
        await call((one) => one.onSave(saving)).catch((error: unknown) => {
          if (error instanceof Refusal) throw error;
          report(error);
          throw new Refusal(`Nothing was saved, because the extension "${extension.id}" failed.`, { cause: error });
        });
      }
    };
    const result = await transaction(onSave).catch(async (error: unknown) => {
      for (const { contain } of all) await contain((one) => one.onRollback?.());
      throw error;
    });
    for (const { contain } of all) await contain((one) => one.onCommit?.());
    return result;
  });
}

function checkItemType(itemType: string, callee: string): void {
  checkArgument(isText(itemType), callee, 'an `itemType`, such as "sample"', itemType);
}
