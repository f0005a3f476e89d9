import { type ZodString, z } from "zod";
import { checkArgument, isText } from "../../errors/check-arguments.js";

export const PARAMETER_TYPES = [
  "string",
  "integer",
  "float",
  "boolean",
  "date",
  "file",
  "path",
  "item",
  "json",
] as const;

export type ParameterType = (typeof PARAMETER_TYPES)[number];
export type OptionValue = string | number | boolean;

export interface ParameterOption {
  readonly value: OptionValue;
  readonly label: string;
}

/** One thing that a dialogue asks for. */
export interface PluginParameter {
  readonly name: string;
  /** A `file` exists, and a `path` is where to write one. An `item` is the id of something in the host. */
  readonly type: ParameterType;
  readonly label?: string;
  readonly description?: string;
  readonly required?: boolean;
  readonly default?: unknown;
  /** The value is a list. A number is the most values that it may have. */
  readonly multiple?: boolean | number;
  /** Inclusive. For a date, ISO 8601 text. */
  readonly min?: number | string;
  readonly max?: number | string;
  readonly maxLength?: number;
  /** The only values that it takes. */
  readonly options?: readonly (OptionValue | ParameterOption)[];
  /** Makes it a secret, which is never shown or logged. */
  readonly format?: "password";
  /** For an `item`: its kind, such as "sample". */
  readonly itemType?: string;
}

export interface SectionHeader {
  readonly section: string;
  readonly description?: string;
}

/** One step of a dialogue. */
export interface RequestInformation {
  /** What `configure` gets as `request.command`. Default: the command that was asked about. */
  readonly command?: string;
  readonly title?: string;
  readonly description?: string;
  readonly parameters: readonly (PluginParameter | SectionHeader)[];
  /** A page in the bundle's `resources/` to show instead of a generated form. Its fields are named `parameter:<name>`. */
  readonly page?: string;
}

const text = z.string().optional();
const bound = z.union([z.number(), z.string()]).optional();
const optionValue = z.union([z.string(), z.number(), z.boolean()]);

export const parameterSchema = z.strictObject({
  name: z.string().min(1),
  type: z.enum(PARAMETER_TYPES),
  label: text,
  description: text,
  required: z.boolean().optional(),
  default: z.unknown().optional(),
  multiple: z.union([z.boolean(), z.int().positive()]).optional(),
  min: bound,
  max: bound,
  maxLength: z.int().positive().optional(),
  options: z
    .array(z.union([optionValue, z.object({ value: optionValue, label: z.string() })]))
    .readonly()
    .optional(),
  format: z.literal("password").optional(),
  itemType: text,
});

export const sectionSchema = z.strictObject({ section: z.string(), description: text });

export function isParameter(entry: PluginParameter | SectionHeader): entry is PluginParameter {
  return !("section" in entry);
}

export function optionsOf({ options }: PluginParameter): ParameterOption[] | undefined {
  return options?.map((option) => (typeof option === "object" ? option : { value: option, label: String(option) }));
}

/** For `static parameters`: a file that exists. The plug-in gets its absolute path. */
export function fileParameter(): ZodString {
  return z.string().meta({ parameterType: "file" });
}

/** For `static parameters`: where to write a file. The plug-in gets an absolute path. */
export function pathParameter(): ZodString {
  return z.string().meta({ parameterType: "path" });
}

/** For `static parameters`: the id of one of the host's items. */
export function itemParameter(itemType: string): ZodString {
  checkArgument(isText(itemType), "itemParameter", 'an `itemType`, such as "sample"', itemType);
  return z.string().meta({ parameterType: "item", itemType });
}

export function secretNamesOf(parameters: readonly (PluginParameter | SectionHeader)[]): string[] {
  return parameters.filter(isParameter).flatMap(({ name, format }) => (format ? name : []));
}
