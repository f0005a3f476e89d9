import { annotationsOf, findItems, type Item, type ItemType, type Session, textOf } from "lab";
import type { InvocationContext } from "mortise";
import { type ListQuery, type QueryFilterAction, Refusal } from "mortise/app";
import type { ListColumnAction, PageContext } from "mortise/web";

const COLUMN = "!x.annotations";

async function setOn(session: Session, item: Item): Promise<[name: string, value: string][]> {
  const set = (await annotationsOf(session, item)).filter(({ value }) => value !== undefined);
  return set.map(({ type, value }) => [type.name, textOf(value)]);
}

export class AnnotationsColumn {
  async getActions({ client, point }: InvocationContext<PageContext>): Promise<ListColumnAction<Item>[]> {
    const session = client.user as Session;
    const texts = new Map<number, string>();
    for (const item of await findItems(session, { type: point.id.split(".").at(-1) as ItemType }))
      texts.set(item.id, (await setOn(session, item)).map((pair) => pair.join("=")).join(", "));
    return [{ id: COLUMN, title: "Annotations", getValue: ({ id }) => texts.get(id) }];
  }
}

/** `Dose=1` finds exactly that value, where the host's own filter would also find 10. `Dose` finds any. */
export class AnnotationsFilter {
  prepareContext({ client }: InvocationContext<ListQuery>): boolean {
    return client.filters.has(COLUMN);
  }

  getActions({ client: { filters, session } }: InvocationContext<ListQuery<Session>>): QueryFilterAction<Item>[] {
    const same = (a: string, b: string): boolean => a.trim().toLowerCase() === b.trim().toLowerCase();
    const [, name = "", value] = /^([^=]*)(?:=(.*))?$/s.exec(filters.get(COLUMN) ?? "") ?? [];
    const filter = async (items: readonly Item[]): Promise<Item[]> => {
      if (!(await findItems(session, { type: "annotationtype" })).some((type) => same(type.name, name)))
        throw new Refusal(`There is no annotation type "${name}". Filter by a name, or by name=value.`);
      const kept: Item[] = [];
      for (const item of items)
        if ((await setOn(session, item)).some(([own, text]) => same(own, name) && same(text, value ?? text)))
          kept.push(item);
      return kept;
    };
    return [{ columns: [COLUMN], filter }];
  }
}
