import { z } from "zod";

/** PostgreSQL refuses NUL in text. */
export const text = (most: number): z.ZodString =>
  z
    .string()
    .trim()
    .max(most)
    .regex(/^[^\0]*$/, "expected no NUL");

const line = (title: string): z.ZodOptional<z.ZodString> => text(255).optional().meta({ title });
const flag = (title: string): z.ZodOptional<z.ZodBoolean> => z.boolean().optional().meta({ title });
const id = z
  .int()
  .min(1)
  .max(2 ** 31 - 1);
const reference = (title: string, refersTo: string): z.ZodOptional<z.ZodInt> => id.optional().meta({ title, refersTo });
const references = (title: string, refersTo: string): z.ZodOptional<z.ZodArray<z.ZodInt>> =>
  z.array(id).max(1000).optional().meta({ title, refersTo });
/** The lab sets these, and no form or service can. */
const computed = <T extends z.ZodType>(schema: T, title: string): z.ZodOptional<T> =>
  schema.optional().meta({ title, readOnly: true });

const ANNOTATABLE = ["sample", "rawbioassay", "arraydesign", "bioassayset"] as const;

/** Pages, services and checks are all made from these. */
export const ITEM_TYPES = {
  sample: {
    title: "Sample",
    fields: z.strictObject({
      externalId: line("External id"),
      organism: line("Organism"),
      quantity: z.number().min(0).optional().meta({ title: "Quantity (µg)" }),
      url: line("Web page"),
    }),
  },
  arraydesign: {
    title: "Array design",
    fileTypes: ["Reporter map"],
    fields: z.strictObject({ vendor: line("Vendor") }),
  },
  rawbioassay: {
    title: "Raw bioassay",
    fileTypes: ["Channel 1", "Channel 2"],
    fields: z.strictObject({
      sample: reference("Sample", "sample"),
      arrayDesign: reference("Array design", "arraydesign"),
    }),
  },
  experiment: {
    title: "Experiment",
    fields: z.strictObject({ rawBioassays: references("Raw bioassays", "rawbioassay") }),
  },
  experimentalgroup: {
    title: "Experimental group",
    parent: "experiment",
    fields: z.strictObject({ condition: line("Condition"), samples: references("Samples", "sample") }),
  },
  transformation: {
    title: "Transformation",
    computed: true,
    fields: z.strictObject({
      plugin: computed(z.string(), "Plug-in"),
      parameters: computed(z.string(), "Parameters"),
      job: computed(z.string(), "Job"),
    }),
  },
  bioassayset: {
    title: "Bioassay set",
    computed: true,
    fields: z.strictObject({
      reporters: computed(z.int(), "Reporters"),
      assays: computed(z.int(), "Assays"),
      channels: computed(z.int(), "Channels"),
      transform: computed(z.enum(["NONE", "LOG2", "LOG10"]), "Transform"),
      dataCube: computed(z.int(), "Data cube"),
    }),
  },
  file: {
    title: "File",
    computed: true,
    fields: z.strictObject({
      size: computed(z.int(), "Bytes"),
      url: computed(z.string(), "URL"),
      folder: computed(z.string(), "Folder"),
    }),
  },
  project: { title: "Project", fields: z.strictObject({}) },
  annotationtype: {
    title: "Annotation type",
    fields: z.strictObject({
      valueType: z.enum(["text", "number", "boolean"]).optional().meta({ title: "Value type" }),
      itemTypes: z.array(z.enum(ANNOTATABLE)).optional().meta({ title: "Used on" }),
      unit: line("Unit"),
    }),
  },
  user: { title: "User", fields: z.strictObject({ email: line("Email"), disabled: flag("Disabled") }) },
  group: { title: "Group", fields: z.strictObject({ isDefault: flag("New users join it") }) },
  role: {
    title: "Role",
    fields: z.strictObject({
      isDefault: flag("New users get it"),
      permissions: z.record(z.string(), z.int().min(0).max(511)).optional().meta({ title: "Permissions" }),
    }),
  },
} as const;

export type ItemType = keyof typeof ITEM_TYPES;
export type Fields<T extends ItemType> = { [K in ItemType]: z.output<(typeof ITEM_TYPES)[K]["fields"]> }[T];

export interface TypeDescription {
  readonly title: string;
  readonly fields: z.ZodObject;
  /** The type of the item that each is made under. */
  readonly parent?: ItemType;
  /** Only an upload or a job makes one. */
  readonly computed?: boolean;
  readonly fileTypes?: readonly string[];
}

export const TYPE_NAMES = Object.keys(ITEM_TYPES) as ItemType[];

/** What a role gives permissions on: the types that have no parent, the plug-ins, and the extensions' console. */
export const ROLE_KEYS: readonly string[] = [
  ...TYPE_NAMES.filter((type) => !["experimentalgroup", "transformation", "bioassayset"].includes(type)),
  "plugin",
  "extensions",
];

export function describeType(type: ItemType): TypeDescription {
  return ITEM_TYPES[type];
}

export function roleKeyTitle(key: string): string {
  if (isItemType(key)) return `${ITEM_TYPES[key].title}s`;
  return { plugin: "Plug-ins", extensions: "Extensions console" }[key] ?? key;
}

export function isItemType(name: unknown): name is ItemType {
  return TYPE_NAMES.includes(name as ItemType);
}

export interface FieldDescription {
  readonly name: string;
  readonly title: string;
  readonly type: "string" | "number" | "integer" | "boolean" | "array" | "object";
  readonly readOnly?: boolean;
  readonly refersTo?: ItemType;
  readonly enum?: readonly string[];
  readonly items?: { readonly enum?: readonly string[] };
}

export function fieldsOf(type: ItemType): FieldDescription[] {
  const { properties = {} } = z.toJSONSchema(ITEM_TYPES[type].fields);
  return Object.entries(properties).map(([name, node]) => ({ name, ...(node as object) }) as FieldDescription);
}
