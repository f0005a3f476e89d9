import { randomUUID } from "node:crypto";
import { errorPage, extrasOf, getItem, type Item, itemUrl, pageResponse, type Session, setExtra } from "lab";
import type { InvocationContext } from "mortise";
import type { EntityDetails, LogManager, LogManagerFactory } from "mortise/app";
import { type ButtonAction, html, type PageContext, type ServletContext } from "mortise/web";

const PREFIX = "lab-history.";

interface Entry extends Omit<EntityDetails, "item"> {
  readonly time: string;
  readonly user: string;
  /** Set when the change was of an item under this one. */
  readonly child?: string;
}

export class HistoryLog {
  readonly #actions: LogManagerFactory<Item, Session>[] = [{ getLogManager: newLogManager }];

  getActions(): LogManagerFactory<Item, Session>[] {
    return this.#actions;
  }
}

/** All the changes of one transaction get one time, and keep their order. */
function newLogManager(): LogManager<Item, Session> {
  const [time, transaction] = [new Date().toISOString(), randomUUID()];
  let count = 0;
  return {
    async logChanges({ kind, item, changes }, session): Promise<void> {
      const key = `${PREFIX}${time} ${transaction} ${String(count++).padStart(6, "0")}`;
      const entry: Entry = { time, user: session.user.name, kind, changes };
      if (kind !== "delete") await setExtra(session, item, key, entry);
      // An item's history goes with it, so its coming and going are also its root's.
      if (kind !== "update" && item.rootId !== item.id)
        await setExtra(session, { id: item.rootId }, key, { ...entry, child: item.name });
    },
  };
}

export class HistoryButton {
  getActions({ client, bundle }: InvocationContext<PageContext>): ButtonAction[] {
    return [{ title: "History", url: `${bundle?.home}/history.servlet?item=${(client.item as Item).id}` }];
  }
}

export class HistoryPage {
  async doGet({ url }: Request, { user }: ServletContext): Promise<Response> {
    const session = user as Session;
    try {
      const item = await getItem(session, Number(new URL(url).searchParams.get("item")));
      const entries = [...(await extrasOf(session, item, PREFIX)).values()].reverse() as Entry[];
      const shown = (value: unknown): string =>
        value === undefined || value === "" ? "nothing" : JSON.stringify(value);
      const rows = entries.map(({ time, user: who, kind, changes, child }) => {
        const details = changes.map(
          ({ property, before, after }) =>
            html`<div>${property}${before !== after && `: ${shown(before)} → ${shown(after)}`}</div>`,
        );
        return html`<tr><td><time>${time.slice(0, 19).replace("T", " ")}</time></td><td>${who}</td><td>${kind}d ${child}</td><td>${details}</td></tr>`;
      });
      const body = html`<div class="card scroll"><table><thead><tr><th>When (UTC)</th><th>Who</th><th>What</th><th>Details</th></tr></thead><tbody>${rows}</tbody></table></div>`;
      return await pageResponse(session.lab, session, {
        title: "Change history",
        trail: html`<a href="${itemUrl(item)}">${item.name}</a>`,
        body,
      });
    } catch (error) {
      return errorPage(session.lab, session, error);
    }
  }
}
