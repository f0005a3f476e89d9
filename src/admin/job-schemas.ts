import { z } from "zod";
import { ERROR_CODES } from "../errors/codes.js";
import { JOB_STATUSES } from "../jobs/job.js";
import { parameterSchema, sectionSchema } from "../jobs/plugin/parameter.js";
import { EXECUTION_TIMES, MAIN_TYPES } from "../jobs/plugin/plugin.js";
import { guiContextSchema, permissionSchema } from "../jobs/plugin/plugin-class.js";
import { JOB_FILTER } from "../jobs/requests.js";
import { level, list, plugin } from "./schemas.js";

const text = z.string();
const maybe = text.optional();
const values = z.record(text, z.unknown());
const time = z.iso.datetime();

export const pluginWithTraits = plugin.extend({
  traits: z
    .object({
      mainType: z.enum(MAIN_TYPES),
      supportsConfigurations: z.boolean(),
      requiresConfiguration: z.boolean(),
      guiContexts: list(guiContextSchema),
      permissions: list(permissionSchema),
      estimatedTime: z.enum(EXECUTION_TIMES),
      retries: z.number(),
      everyoneUse: z.boolean(),
      deprecated: z.boolean(),
    })
    .optional()
    .describe("Absent if it cannot be run."),
});

export const dialogue = z.object({
  forms: list(
    z.object({
      command: text,
      title: maybe,
      description: maybe,
      page: maybe,
      parameters: list(z.union([parameterSchema, sectionSchema])),
    }),
  ).describe("Every step that was reached. Unless it is done, the last has yet to be answered rightly."),
  errors: list(z.object({ parameter: maybe, message: text })),
  done: z.boolean(),
});

export const configuration = z.object({
  id: text,
  pluginId: text,
  name: text,
  version: z.number(),
  values,
  owner: text,
  created: time,
});

export const job = z.object({
  id: text,
  name: text,
  pluginId: text,
  owner: text,
  status: z.enum(JOB_STATUSES),
  percent: z.number(),
  message: maybe,
  result: z.unknown().optional(),
  error: z.object({ code: z.enum(ERROR_CODES), message: text, stack: maybe }).optional(),
  parameters: values,
  configuration: z.object({ id: text, name: text, version: z.number() }).optional(),
  bundles: list(z.object({ id: text, version: maybe, hash: text, file: text, isolation: level.optional() })),
  context: guiContextSchema.optional(),
  permissions: list(permissionSchema),
  priority: z.number(),
  estimatedTime: z.enum(EXECUTION_TIMES),
  retries: z.number(),
  timeLimit: z.number().optional(),
  attempts: z.number(),
  agent: maybe,
  created: time,
  started: time.optional(),
  ended: time.optional(),
});

export const filter = JOB_FILTER.extend({
  status: z.enum(JOB_STATUSES).optional(),
  limit: z.coerce.number().int().min(1).max(1000).optional(),
});
