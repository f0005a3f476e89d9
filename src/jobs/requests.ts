import { z } from "zod";
import { MortiseError } from "../errors/errors.js";
import { describeViolations, zodViolations } from "../errors/violations.js";
import { JOB_STATUSES } from "./job.js";
import { guiContextSchema } from "./plugin/plugin-class.js";

export const label = z
  .string()
  .min(1)
  .max(255)
  .regex(/^\P{Cc}*$/u, "expected no control characters");

const values = z.record(z.string(), z.unknown());
const status = z.enum(JOB_STATUSES);

const answers = {
  parameters: values.optional().describe("Every step takes from these what it asks for."),
  steps: z.array(values).readonly().optional().describe("Instead of parameters: the answers to each step so far."),
};

/** The admin API shares these, and adds the owner itself. */
export const DIALOGUE_REQUEST = z.strictObject({
  ...answers,
  purpose: z.enum(["job", "configuration"]).optional(),
  configurationId: z.string().optional(),
  context: guiContextSchema.optional(),
});

export const JOB_REQUEST = DIALOGUE_REQUEST.omit({ purpose: true }).extend({
  pluginId: z.string(),
  name: label.optional(),
  priority: z.int().min(1).max(10).optional(),
  timeLimit: z.number().positive().optional(),
  key: label.optional(),
});

export const NEW_CONFIGURATION = z.strictObject({ ...answers, pluginId: z.string(), name: label });

export const CONFIGURATION_CHANGE = z.strictObject({
  ...answers,
  name: label.optional(),
  basedOn: z.int().positive().optional().describe("The version that was edited. If it is no longer the latest, 409."),
});

export const JOB_FILTER = z.strictObject({
  status: z.union([status, z.array(status).min(1)]).optional(),
  owner: label.optional(),
  pluginId: label.optional(),
  before: z.string().optional(),
  limit: z.int().min(1).max(10_000).optional(),
});

export function checkRequest(schema: z.ZodObject, request: object): void {
  const issues = schema.safeParse(request).error?.issues;
  if (issues)
    throw new MortiseError("INVALID_ARGUMENT", `The request is wrong (${describeViolations(zodViolations(issues))}).`);
  if ("steps" in request && request.steps && "parameters" in request && request.parameters)
    throw new MortiseError("INVALID_ARGUMENT", "Give `parameters` or `steps`, not both.");
}
