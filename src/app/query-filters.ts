import { checkArgument, checkHost, isIterable, isRecord } from "../errors/check-arguments.js";
import type { ExtensionPoint } from "../registry/point.js";
import { Refusal } from "../registry/refusal.js";
import { type AppHost, withMethods, withParticipants } from "./participants.js";

/** The point's client: what a list is asked for. */
export interface ListQuery<Session = unknown> {
  readonly itemType: string;
  /** What was typed for each column. By custom, the id of a column that an extension filters starts with `!x.`. */
  readonly filters: ReadonlyMap<string, string>;
  readonly session: Session;
}

export interface QueryFilterAction<Item = unknown> {
  /** The filters that it takes over from the host. With none, it narrows every query. */
  readonly columns?: readonly string[];
  /** Gives those that pass. It cannot add any. The message of a `Refusal` is shown to the user. */
  filter(items: readonly Item[]): readonly Item[] | PromiseLike<readonly Item[]>;
}

export const queryFilterPoint: ExtensionPoint<QueryFilterAction, ListQuery> = {
  id: "net.sf.basedb.core.query.filter",
  name: "Query filters",
  action: withMethods<QueryFilterAction>(["filter"]),
};

/** Gives the items that every extension lets through, and the filters that are left for the host to apply. */
export async function applyQueryFilters<Item>(
  host: AppHost,
  query: ListQuery,
  items: readonly Item[],
): Promise<{ readonly items: readonly Item[]; readonly filters: ReadonlyMap<string, string> }> {
  checkHost(host, "applyQueryFilters");
  const fits = isRecord(query) && isIterable(query.filters ?? []);
  checkArgument(fits, "applyQueryFilters", "a `query` whose `filters` are a Map", query);
  // A host that filters in its database has no items to give, and wants only the filters that are left.
  checkArgument(isIterable(items ?? []), "applyQueryFilters", "a list as `items`", items);
  return withParticipants(host, queryFilterPoint, query, async (extensions) => {
    const filters = new Map(query.filters);
    let passed = items;
    for (const { call, report } of extensions) {
      await call(async (one) => {
        const kept = new Set(await one.filter(passed));
        for (const column of one.columns ?? []) filters.delete(column);
        passed = passed.filter((item) => kept.has(item));
      }).catch((error: unknown) => (error instanceof Refusal ? Promise.reject(error) : report(error)));
    }
    return { items: passed, filters };
  });
}
