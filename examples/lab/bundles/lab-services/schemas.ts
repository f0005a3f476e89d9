import { ITEM_TYPES, type ItemType } from "lab";
import { z } from "zod";

export const RESOURCES = {
  projects: "project",
  experiments: "experiment",
  "bioassay-sets": "bioassayset",
  "raw-bioassays": "rawbioassay",
  "array-designs": "arraydesign",
  samples: "sample",
  "annotation-types": "annotationtype",
  files: "file",
} as const satisfies Record<string, ItemType>;

export function itemSchema(type: ItemType): z.ZodObject {
  return z.object({
    id: z.int(),
    type: z.literal(type),
    name: z.string(),
    description: z.string(),
    owner: z.object({ id: z.int(), name: z.string() }).optional(),
    parentId: z.int().optional(),
    rootId: z.int(),
    fields: ITEM_TYPES[type].fields,
    metadata: z.record(z.string(), z.union([z.string(), z.number()])),
    created: z.iso.datetime(),
    version: z.int(),
    permission: z.int().describe("The caller's, in BASE's bits."),
  });
}

export function draftSchema(type: ItemType): z.ZodObject {
  return z.strictObject({
    name: z.string(),
    description: z.string().optional(),
    fields: ITEM_TYPES[type].fields.optional(),
  });
}

/** Only what is given changes, down to single fields. A field that is null is removed. */
export function changeSchema(type: ItemType): z.ZodObject {
  const nullable = Object.entries(ITEM_TYPES[type].fields.shape).map(([name, field]) => [name, z.nullish(field)]);
  const version = z
    .int()
    .max(2 ** 31 - 1)
    .describe("The one that was edited. If it is no longer the latest, 409.");
  return draftSchema(type)
    .extend({ fields: z.strictObject(Object.fromEntries(nullable)), version })
    .partial();
}

const count = z.coerce.number().int().min(0).optional();

export const paging = z.strictObject({ offset: count, limit: count });

export const queryOptions = paging
  .extend({
    sort: z.string().optional().describe("A column: name, owner, created or a field."),
    order: z.enum(["asc", "desc"]).optional(),
    include: z.enum(["all", "mine", "shared"]).optional(),
  })
  .catchall(z.string().describe("filter.<column>: text that the value contains, or a comparison such as >5."));

export const sessionSchema = z.object({
  user: z.object({ id: z.int(), login: z.string(), name: z.string() }),
  projectId: z.int().optional(),
  idleSeconds: z.int().describe("It ends after this long with no request."),
});

export const memberSchema = z.object({
  fileType: z.string(),
  file: itemSchema("file").optional(),
  valid: z.boolean().optional(),
  error: z.string().optional(),
});

export const annotationValue = z.union([z.string(), z.number(), z.boolean()]);
export const annotationSchema = z.object({ typeId: z.int(), name: z.string(), value: annotationValue.optional() });
export const reporterSchema = z.object({ position: z.int(), properties: z.record(z.string(), z.string()) });
export const deletedSchema = z.object({ id: z.int() });
export const failureSchema = z.object({ message: z.string(), requestId: z.string() });
