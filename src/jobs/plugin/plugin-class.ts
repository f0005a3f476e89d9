import { type ZodObject, z } from "zod";
import { locate, MortiseError, type Place } from "../../errors/errors.js";
import { describeViolations, zodViolations } from "../../errors/violations.js";
import { isConstructor } from "../../factories/instantiate.js";
import { asZod4 } from "../../factories/zod-3.js";
import type { PluginDeclaration } from "../../manifest/manifest.js";
import type { Bundle } from "../../registry/bundle.js";
import { isZodSchema } from "../../registry/contract.js";
import {
  EXECUTION_TIMES,
  type ExecutionTime,
  type GuiContext,
  MAIN_TYPES,
  type MainType,
  type Plugin,
  type PluginPermission,
} from "./plugin.js";

/** What a plug-in says of itself: by a static or instance property, or by BASE's method for it. */
export interface PluginTraits {
  readonly mainType: MainType;
  readonly supportsConfigurations: boolean;
  readonly requiresConfiguration: boolean;
  readonly guiContexts: readonly GuiContext[];
  readonly permissions: readonly PluginPermission[];
  /** Unless its dialogue says otherwise. */
  readonly estimatedTime: ExecutionTime;
  /** How many times a job is run again after its agent died or shut down. Above 0 says that this is safe. */
  readonly retries: number;
}

/** A `<plugin-class>` that has been loaded and checked. */
export interface PluginClass {
  readonly id: string;
  readonly bundle: Bundle;
  readonly traits: PluginTraits;
  readonly detects: boolean;
  readonly parameters: ZodObject | undefined;
  readonly configurationParameters: ZodObject | undefined;
  create(): Plugin;
}

import { shapeOf } from "./zod-parameters.js";

export const guiContextSchema = z.object({
  item: z.string(),
  type: z.enum(["ITEM", "LIST"]),
  id: z.string().optional(),
});
export const permissionSchema = z.object({ item: z.string(), permission: z.string() });

const listed = (value: unknown): unknown => (value instanceof Set ? [...value] : value);
const objectSchema = z.preprocess(
  asZod4,
  z
    .custom<ZodObject>((value) => isZodSchema(value) && shapeOf(value) !== undefined, "expected z.object({ … })")
    .optional(),
);

const DECLARED = z.object({
  mainType: z.enum(MAIN_TYPES).default("OTHER"),
  supportsConfigurations: z.boolean().optional(),
  requiresConfiguration: z.boolean().default(false),
  guiContexts: z.preprocess(listed, z.array(guiContextSchema).default([])),
  permissions: z.preprocess(listed, z.array(permissionSchema).default([])),
  estimatedTime: z.enum(EXECUTION_TIMES).default("SHORT"),
  retries: z.int().min(0).max(10).default(0),
});
const SHORTHANDS = z.object({ parameters: objectSchema, configurationParameters: objectSchema });

/** Runs the bundle's code. `manifest` is where the declaration stands. */
export function loadPluginClass(bundle: Bundle, { id, pluginClass }: PluginDeclaration, manifest: Place): PluginClass {
  const { name, line } = pluginClass;
  try {
    const type = bundle.load(name);
    if (!isConstructor(type)) throw invalid(`"${name}" is not a class. Export a class that has run().`);
    const create = (): Plugin => new type() as Plugin;
    const sample = create();
    if (typeof sample.run !== "function")
      throw invalid(`"${name}" has no run(request, response, progress) method. Add one.`);
    const { parameters, configurationParameters } = check(SHORTHANDS, membersOf(type, SHORTHANDS), name);
    const declared = check(DECLARED, membersOf(type, DECLARED, sample), name);
    const supportsConfigurations =
      declared.requiresConfiguration || (declared.supportsConfigurations ?? configurationParameters !== undefined);
    const traits = { ...declared, supportsConfigurations };
    const detects = typeof sample.isImportable === "function";
    return { id, bundle, traits, detects, parameters, configurationParameters, create };
  } catch (error) {
    throw locate(error, { ...manifest, line }, "LOAD_FAILED", `"${name}" threw when it was made: `);
  }
}

/** The members that `schema` names: the instance's where it has them, else the class's. */
function membersOf(type: object, schema: ZodObject, instance: object = {}): Record<string, unknown> {
  const read = (owner: object, name: string): unknown => {
    const member = Reflect.get(owner, name) ?? Reflect.get(owner, `get${name[0]?.toUpperCase()}${name.slice(1)}`);
    return typeof member === "function" ? member.call(owner) : member;
  };
  return Object.fromEntries(
    Object.keys(schema.shape).map((name) => [name, read(instance, name) ?? read(type, name) ?? undefined]),
  );
}

function check<S extends ZodObject>(schema: S, members: object, name: string): z.output<S> {
  const result = schema.safeParse(members);
  if (result.success) return result.data;
  throw invalid(`"${name}" declares something wrongly (${describeViolations(zodViolations(result.error.issues))}).`);
}

function invalid(reason: string): MortiseError {
  return new MortiseError("INVALID_PLUGIN", reason);
}
