import {
  type Change,
  createItem,
  type Draft,
  deleteItem,
  describeType,
  getItem,
  type Item,
  type ItemType,
  LabError,
  queryItems,
  updateItem,
} from "lab";
import type { z } from "zod";
import { type Call, type Route, route } from "./route.js";
import { changeSchema, deletedSchema, draftSchema, itemSchema, queryOptions, RESOURCES } from "./schemas.js";

type Query = z.output<typeof queryOptions>;

async function list({ session, query }: Call<unknown, Query>, type: ItemType, rootId?: number): Promise<Item[]> {
  const { sort, order, include = "all", offset: _offset, limit: _limit, ...rest } = query;
  const stray = Object.keys(rest).find((key) => !key.startsWith("filter."));
  if (stray) throw new LabError(400, `There is no option "${stray}". A filter is written filter.<column>.`);
  const filters = new Map(Object.entries(rest).map(([key, value]) => [key.slice("filter.".length), String(value)]));
  const items = await queryItems(session, type, { filters, sort, descending: order === "desc", rootId });
  return items.filter(({ owner }) => include === "all" || (owner?.id === session.user.id) === (include === "mine"));
}

/** List, create, get, update and delete. A path with `{experiment}` is for what is under that experiment. */
function resource(path: string, type: ItemType): Route[] {
  const { title, computed } = describeType(type);
  const [noun, result] = [title.toLowerCase(), itemSchema(type)];
  const parentOf = async ({ session, parts }: Call<unknown, unknown>): Promise<number | undefined> =>
    parts.experiment ? (await getItem(session, Number(parts.experiment), "READ", "experiment")).id : undefined;
  const find = async (call: Call<unknown, unknown>): Promise<Item> => {
    const [item, parent] = [await getItem(call.session, Number(call.parts.id), "READ", type), await parentOf(call)];
    if (parent === undefined || item.rootId === parent) return item;
    throw new LabError(404, `There is no such ${noun}.`);
  };
  const create = route({
    ...{ method: "POST", path, summary: `Create a ${noun}`, body: draftSchema(type), result, created: true },
    run: async (call) => createItem(call.session, type, call.body as Draft, await parentOf(call)),
  });
  const one = `${path}/{id}`;
  return [
    route({
      method: "GET",
      path,
      summary: `List ${noun}s`,
      query: queryOptions,
      result,
      list: true,
      run: async (call) => list(call, type, await parentOf(call)),
    }),
    ...(computed ? [] : [create]),
    route({ method: "GET", path: one, summary: `Get a ${noun}`, result, run: find }),
    route({
      ...{ method: "PATCH", path: one, summary: `Change part of a ${noun}`, body: changeSchema(type), result },
      run: async (call) => updateItem(call.session, (await find(call)).id, call.body as Change),
    }),
    route({
      ...{ method: "DELETE", path: one, summary: `Delete a ${noun}`, result: deletedSchema },
      async run(call) {
        const { id } = await find(call);
        await deleteItem(call.session, id);
        return { id };
      },
    }),
  ];
}

export const ITEM_ROUTES: readonly Route[] = [
  ...Object.entries(RESOURCES).flatMap(([name, type]) => resource(`/${name}`, type)),
  ...resource("/experiments/{experiment}/groups", "experimentalgroup"),
  ...resource("/experiments/{experiment}/bioassay-sets", "bioassayset"),
  route({
    method: "GET",
    path: "/experiments/{id}/raw-bioassays",
    summary: "List an experiment's raw bioassays",
    query: queryOptions,
    result: itemSchema("rawbioassay"),
    list: true,
    async run(call) {
      const { fields } = await getItem(call.session, Number(call.parts.id), "READ", "experiment");
      return (await list(call, "rawbioassay")).filter(({ id }) => fields.rawBioassays?.includes(id));
    },
  }),
];
