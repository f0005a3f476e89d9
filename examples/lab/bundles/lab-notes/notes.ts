import { getExtra, type Item, type Session, setExtra } from "lab";
import type { InvocationContext } from "mortise";
import { type OnSaveAction, Refusal } from "mortise/app";
import { type Html, html, type PageContext } from "mortise/web";

const KEY = "lab-notes.text";
const LONGEST = 2000;

type Context = InvocationContext<PageContext>;

/** A new item has none yet. */
async function notesOf({ user, item }: PageContext): Promise<unknown> {
  return item && getExtra(user as Session, item as Item, KEY);
}

export async function tab({ client }: Context): Promise<Html> {
  const notes = client.form?.get(KEY) ?? (await notesOf(client));
  return html`<label class="field"><span>Bench notes</span><textarea name="${KEY}" rows="6">${notes}</textarea></label>`;
}

export async function section({ client }: Context): Promise<Html | undefined> {
  const notes = await notesOf(client);
  return notes ? html`<p>${notes}</p>` : undefined;
}

export class SaveNotes {
  /** A new action for each save, because it remembers what that save did. */
  getActions({ logger }: InvocationContext): OnSaveAction<Item, Session>[] {
    let about: string | undefined;
    return [
      {
        async onSave({ item, form, session }): Promise<void> {
          const notes = form.get(KEY)?.trim();
          if (notes === undefined) return;
          about = item.name;
          if (notes.length > LONGEST) throw new Refusal(`The notes may have ${LONGEST} characters.`);
          await setExtra(session, item, KEY, notes || undefined);
        },
        onCommit: () => about && logger.info({ about }, "Notes were saved."),
        onRollback: () => about && logger.info({ about }, "Notes were not saved."),
      },
    ];
  }
}
