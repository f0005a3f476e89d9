import { z } from "zod";
import { MortiseError } from "../../errors/errors.js";
import { describeViolations, zodViolations } from "../../errors/violations.js";
import {
  isParameter,
  type ParameterOption,
  type PluginParameter,
  parameterSchema,
  type RequestInformation,
  type SectionHeader,
  sectionSchema,
} from "./parameter.js";
import type { GuiContext } from "./plugin.js";
import type { PluginClass } from "./plugin-class.js";

/** A step as a host shows it. An item parameter has its options, and `page` is a URL path. */
export interface Form extends RequestInformation {
  readonly command: string;
}

export type ListItems = (itemType: string) => Promise<readonly ParameterOption[] | undefined>;

const text = z.string().optional();
const HEAD = z.strictObject({
  command: text,
  title: text,
  description: text,
  page: text,
  parameters: z.array(z.any()),
});

/** Checks what a plug-in asked for, and adds what only the host knows. */
export async function formOf(
  given: RequestInformation,
  command: string,
  { id, bundle }: PluginClass,
  context: GuiContext | undefined,
  listItems: ListItems,
): Promise<Form> {
  const refuse = (reason: string): never => {
    throw new MortiseError("INVALID_PLUGIN", `The request information of "${id}" is wrong (${reason}).`);
  };
  const check = <T>(schema: z.ZodType<T>, value: unknown, where = ""): T => {
    const result = schema.safeParse(value);
    return result.success ? result.data : refuse(where + describeViolations(zodViolations(result.error.issues)));
  };
  const { page, ...head } = check(HEAD, given);
  const parameters: (PluginParameter | SectionHeader)[] = [];
  for (const [index, entry] of head.parameters.entries()) {
    const where = `parameter ${index + 1}, `;
    if (entry?.section !== undefined) parameters.push(check(sectionSchema, entry, where));
    else parameters.push(await withItems(check(parameterSchema, entry, where), context, listItems));
  }
  const names = parameters.filter(isParameter).map(({ name }) => name);
  const repeat = names.find((name, index) => names.indexOf(name) < index);
  if (repeat !== undefined) refuse(`two parameters are called "${repeat}"`);
  const path = page?.replace(/^~?\//, "");
  if (path !== undefined && bundle.locate(`resources/${path}`) === undefined)
    refuse(`its page, resources/${path}, is not in the bundle`);
  return {
    ...head,
    command: head.command ?? command,
    parameters,
    page: path && `${bundle.home}/${path.split("/").map(encodeURIComponent).join("/")}`,
  };
}

/** An item is chosen from the plug-in's options, else it is the one that is shown, else any that the host offers. */
async function withItems(
  parameter: PluginParameter,
  context: GuiContext | undefined,
  listItems: ListItems,
): Promise<PluginParameter> {
  const { type, itemType = "", options } = parameter;
  if (type !== "item" || options) return parameter;
  const offered = await listItems(itemType);
  if (context?.item !== itemType || context.id === undefined) return { ...parameter, options: offered };
  const shown = offered?.filter(({ value }) => String(value) === context.id) ?? [context.id];
  return { ...parameter, options: parameter.multiple ? offered : shown, default: context.id };
}
