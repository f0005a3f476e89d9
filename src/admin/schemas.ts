import { z } from "zod";
import { ISOLATION_LEVELS } from "../bundle/isolation.js";
import { ERROR_CODES } from "../errors/codes.js";
import { auditEntrySchema } from "../store/audit-log.js";
import { overridesSchema } from "../store/settings.js";

const text = z.string();
const maybe = text.optional();

export function list<T extends z.ZodType>(item: T): z.ZodReadonly<z.ZodArray<T>> {
  return z.array(item).readonly();
}

const problem = z.object({
  code: z.enum(ERROR_CODES),
  message: text,
  severity: z.enum(["error", "warning"]),
  file: maybe,
  entry: maybe,
  line: z.number().optional(),
});

const flag = z.boolean().optional();
const about = z.object({
  name: maybe,
  description: maybe,
  version: maybe,
  copyright: maybe,
  contact: maybe,
  email: maybe,
  url: maybe,
  minBaseVersion: maybe,
  maxBaseVersion: maybe,
  disabled: flag,
  safeScripts: flag,
  safeResources: flag,
});

export const level = z.enum(ISOLATION_LEVELS);

const permission = z.object({
  kind: z.enum(["browser", "network", "import", "storage", "point", "bundle", "class", "servlet"]),
  name: text.describe("Empty for browser and storage."),
});

export const bundle = z.object({
  id: text,
  file: text,
  version: maybe,
  state: z.enum(["active", "disabled", "pending", "blocked", "shadowed", "failed"]),
  problems: list(problem),
  enabled: z.boolean(),
  hash: maybe,
  about,
  requires: list(z.object({ id: text, range: text, optional: z.boolean() })),
  earlier: z.object({ hash: text, version: maybe }).optional().describe("What a rollback would go back to."),
  isolation: level.optional().describe("The level that it runs at, or would. Absent for none."),
  leastIsolation: level.optional().describe("The host's own level for it. Absent for none."),
  restarts: z.number().optional().describe("How often an isolated bundle's runtime has been started again."),
  memory: z.number().optional().describe("The bytes that its runtime takes, while that runs."),
  permissions: list(permission).optional().describe("In a sandbox: all that it can do."),
});

const declared = list(z.object({ kind: z.enum(["point", "extension", "plug-in"]), id: text }));

export const pending = z.object({
  id: text,
  file: text,
  hash: text,
  version: maybe,
  currentVersion: maybe,
  added: declared,
  changed: declared,
  removed: declared,
  dependents: list(text),
  isolation: level.optional().describe("The level that it would run at. Absent for none."),
  permissions: list(permission.extend({ isNew: z.boolean() }))
    .optional()
    .describe("In a sandbox: all that it could do, the new ones first."),
  origin: z.object({ before: text, now: text }).optional().describe("Set if its id is bound to another signer."),
  scriptWarnings: list(text),
});

const member = z.object({
  id: text,
  bundleId: maybe,
  about,
  enabled: z.boolean(),
  whyOff: maybe.describe("Why it is not in use. Absent if it is."),
});

export const point = member.extend({ failClosed: z.boolean() });
export const plugin = member.extend({ pluginClass: text, settings: z.record(text, text) });

export const extension = member.extend({
  declaredId: text,
  pointId: text,
  index: z.number().optional(),
  before: list(text),
  after: list(text),
  factoryClass: maybe,
  parameters: list(z.object({ name: text, value: text })).describe("As the manifest has them."),
  overrides: overridesSchema,
  latestFault: maybe.describe("What its code last did wrong in a use. It may have worked since."),
  suspended: z.literal(true).optional().describe("Set while it is left out for its faults, until a try succeeds."),
});

const leaf = z.object({
  name: text,
  type: z.enum(["string", "number", "bigint", "boolean", "date"]),
  list: z.boolean(),
  description: maybe,
  options: list(text).optional(),
  default: maybe,
  format: z
    .literal("password")
    .optional()
    .describe("Set if it is a secret. Its value is shown as a mask, which keeps it."),
  isObject: z.literal(true).optional(),
});

type Field = z.output<typeof leaf> & { readonly fields?: readonly Field[] | undefined };
// The inner ones are not spelt out, since a schema that refers to itself cannot stand inline in the OpenAPI description.
const field: z.ZodType<Field> = leaf.extend({
  fields: list(leaf.loose())
    .optional()
    .describe("The properties of an object, each of which is described in the same way."),
});

export const scope = z.object({
  id: text,
  enabled: z.record(text, z.boolean()).describe("Its own switches, by id."),
  parameters: z.record(text, overridesSchema).describe("Its own overrides, by extension."),
});

export const extensionWithForm = extension.extend({
  form: list(field).optional().describe("What its factory takes. Absent while it is off."),
});

export const schedule = z.object({
  id: text,
  bundleId: maybe,
  cron: text,
  timeZone: text,
  next: maybe,
  last: z
    .object({ state: z.enum(["running", "done", "failed", "interrupted"]), started: text, ended: maybe, error: maybe })
    .optional(),
});

export const service = z.object({
  id: text,
  bundleId: maybe,
  name: text,
  state: z.enum(["running", "stopped", "failed"]),
  error: maybe,
  buttons: list(text).describe("The service-actions point's buttons, as HTML."),
  scripts: list(text).describe("What those buttons need."),
  stylesheets: list(text),
});

export const fault = z.object({
  time: z.iso.datetime().describe("When it last happened."),
  count: z.number(),
  pointId: maybe,
  extensionId: maybe,
  bundleId: maybe,
  phase: text,
  message: text,
  stack: maybe,
});

export const profile = z.object({
  enabled: z.boolean(),
  results: list(
    z.object({
      extensionId: text,
      pointId: maybe,
      bundleId: maybe,
      calls: z.number(),
      milliseconds: z.number(),
      actionCalls: z.number(),
      slowest: z.number(),
      faults: z.number(),
    }),
  ),
});

export const overview = z.object({
  bundles: list(bundle),
  points: list(point),
  extensions: list(extension),
  plugins: list(plugin),
  pending: list(pending),
  services: list(service),
  faults: list(fault),
  ignored: list(text),
  hasJobs: z.boolean().describe("Whether the host can run its plug-ins."),
  hasSchedules: z.boolean(),
  hasScopes: z.boolean(),
  secretVariables: list(text).describe("The environment variables that a secret may be set to."),
  problems: list(problem),
});

export const session = z.object({ user: text, permission: z.enum(["read", "write"]), canSignOut: z.boolean() });

/** What every answer to a change has. */
export const receipt = z.object({
  requestId: text,
  changes: z.object({
    added: list(text),
    updated: list(text),
    reloaded: list(text),
    removed: list(text),
    pending: list(text),
    refused: list(z.object({ id: text, file: text, problems: list(problem) })),
    pointIds: list(text),
  }),
});

export const failure = z.object({ requestId: text, code: z.enum(ERROR_CODES), message: text, problems: list(problem) });

export const lists = {
  bundles: list(bundle),
  points: list(point),
  extensions: list(extension),
  services: list(service),
  schedules: list(schedule),
  faults: list(fault),
  audit: list(auditEntrySchema),
};
