import {
  addFiles,
  annotate,
  annotationsOf,
  attachment,
  describeSet,
  getItem,
  type Item,
  type ItemType,
  LabError,
  type Member,
  membersOf,
  readFile,
  setMember,
} from "lab";
import { z } from "zod";
import { type Call, type Route, route } from "./route.js";
import {
  annotationSchema,
  annotationValue,
  itemSchema,
  memberSchema,
  paging,
  RESOURCES,
  reporterSchema,
} from "./schemas.js";

type AnyCall = Call<unknown, unknown>;

const find = <T extends ItemType>({ session, parts }: AnyCall, type: T): Promise<Item<T>> =>
  getItem(session, Number(parts.id), "READ", type);

function annotationRoutes(name: keyof typeof RESOURCES): Route[] {
  const [type, path] = [RESOURCES[name], `/${name}/{id}/annotations`];
  const all = async (call: AnyCall): Promise<z.output<typeof annotationSchema>[]> =>
    (await annotationsOf(call.session, await find(call, type))).map(({ type: own, value }) => ({
      typeId: own.id,
      name: own.name,
      value,
    }));
  const set = async (call: AnyCall, value: unknown): Promise<unknown> => {
    await annotate(call.session, (await find(call, type)).id, Number(call.parts.typeId), value);
    return (await all(call)).find(({ typeId }) => typeId === Number(call.parts.typeId));
  };
  const one = { path: `${path}/{typeId}`, result: annotationSchema };
  return [
    route({
      method: "GET",
      path,
      summary: "List the annotations, set or not",
      query: paging,
      result: annotationSchema,
      list: true,
      run: all,
    }),
    route({
      ...one,
      method: "PUT",
      summary: "Set an annotation",
      body: z.strictObject({ value: annotationValue }),
      run: (call) => set(call, call.body.value),
    }),
    route({ ...one, method: "DELETE", summary: "Remove an annotation", run: (call) => set(call, undefined) }),
  ];
}

function fileSetRoutes(name: keyof typeof RESOURCES): Route[] {
  const [type, path] = [RESOURCES[name], `/${name}/{id}/files`];
  const all = async (call: AnyCall): Promise<Member[]> => membersOf(call.session, await find(call, type));
  const member = async (call: AnyCall): Promise<Member | undefined> =>
    (await all(call)).find(({ fileType }) => fileType === call.parts.fileType);
  const set = async (call: AnyCall, fileId: number | undefined): Promise<unknown> => {
    const { fileType = "" } = call.parts;
    await setMember(call.session, (await find(call, type)).id, fileType, fileId);
    return (await member(call)) ?? { fileType };
  };
  const one = { path: `${path}/{fileType}`, result: memberSchema };
  return [
    route({
      method: "GET",
      path,
      summary: "List the file set",
      query: paging,
      result: memberSchema,
      list: true,
      run: all,
    }),
    route({
      ...one,
      method: "PUT",
      summary: "Put a file in the set, and validate it",
      body: z.strictObject({ fileId: z.int() }),
      run: (call) => set(call, call.body.fileId),
    }),
    route({ ...one, method: "DELETE", summary: "Take a file out of the set", run: (call) => set(call, undefined) }),
    route({
      method: "GET",
      path: `${one.path}/content`,
      summary: "Download a file by its type",
      result: "bytes",
      run: async (call) => download(call, (await member(call))?.file),
    }),
  ];
}

async function download({ session }: AnyCall, file: Item<"file"> | undefined): Promise<Response> {
  if (!file) throw new LabError(404, "There is no such file.");
  return attachment(file.name, await readFile(session, file));
}

export const DATA_ROUTES: readonly Route[] = [
  ...(["samples", "raw-bioassays", "array-designs", "bioassay-sets"] as const).flatMap(annotationRoutes),
  ...(["raw-bioassays", "array-designs"] as const).flatMap(fileSetRoutes),
  route<Uint8Array, { name: string }>({
    ...{
      method: "POST",
      path: "/files",
      summary: "Upload a file",
      body: "bytes",
      result: itemSchema("file"),
      created: true,
    },
    query: z.strictObject({ name: z.string() }),
    run: async ({ session, query: { name }, body: content }) => (await addFiles(session, [{ name, content }]))[0],
  }),
  route({
    method: "GET",
    path: "/files/{id}/content",
    summary: "Download a file",
    result: "bytes",
    run: async (call) => download(call, await find(call, "file")),
  }),
  route({
    ...{
      method: "GET",
      path: "/bioassay-sets/{id}/reporters",
      summary: "List a set's reporters",
      query: paging,
      result: reporterSchema,
      list: true,
    },
    async run(call) {
      const { positions, columns } = (await describeSet(call.session, await find(call, "bioassayset"))).reporters;
      return positions.map((position, row) => ({
        position,
        properties: Object.fromEntries([...columns].map(([key, cells]) => [key, cells[row]])),
      }));
    },
  }),
];
