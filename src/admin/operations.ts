import { z } from "zod";
import { CONFIGURATION_CHANGE, DIALOGUE_REQUEST, JOB_REQUEST, label, NEW_CONFIGURATION } from "../jobs/requests.js";
import type { ENDPOINTS, OperationName } from "./endpoints.js";
import * as jobs from "./job-schemas.js";
import * as schemas from "./schemas.js";

export interface Operation {
  readonly summary: string;
  readonly query?: z.ZodObject;
  /** JSON, or a bundle's own bytes. */
  readonly body?: z.ZodType | "bytes";
  readonly result: z.ZodType;
  /** Default 200. */
  readonly status?: 201;
  /** It changes nothing of the host, although it is not a GET. */
  readonly readOnly?: true;
}

const { receipt, lists } = schemas;
const switchBody = z.strictObject({ enabled: z.boolean() });
const scope = z.string().optional().describe('For that tenant only, or with "*" as every tenant\'s default.');
const scopedSwitch = switchBody.extend({ scope });
const deleted = receipt.extend({ id: z.string() });
const DOWNGRADE = "Runs this version although a higher one is there, which then counts as rolled back.";

const flag = (meaning: string) =>
  z
    .stringbool({ truthy: ["true"], falsy: ["false"] })
    .optional()
    .describe(`true or false. ${meaning}`);
const changedBundle = schemas.bundle.extend(receipt.shape);

/** Requests are validated by these schemas, and both the OpenAPI description and the client's types come from them. */
export const OPERATIONS = {
  getOverview: { summary: "Everything that the console shows, in one answer", result: schemas.overview },
  listBundles: { summary: "A row for each bundle that runs, and for each other file", result: lists.bundles },
  uploadBundle: {
    summary:
      "Validate and try a bundle, then put it in the folder. It is pending if the host does not install automatically, or it has new permissions",
    query: z.object({
      name: z.string().describe("The file name, such as hello.zip."),
      downgrade: flag(DOWNGRADE),
    }),
    body: "bytes",
    result: changedBundle,
    status: 201,
  },
  getBundle: { summary: "One bundle", result: schemas.bundle },
  updateBundle: { summary: "Enable or disable a bundle", body: scopedSwitch, result: changedBundle },
  deleteBundle: {
    summary: "Take a bundle's files out of the folder",
    query: z.object({ purge: flag("Also delete its settings and data.") }),
    result: deleted,
  },
  installBundle: {
    summary: "Approve a pending file, or undo a rollback",
    body: z.strictObject({ hash: z.string().optional(), downgrade: z.boolean().optional().describe(DOWNGRADE) }),
    result: changedBundle,
  },
  rollbackBundle: {
    summary: "Go back to the version that ran before",
    body: z.strictObject({
      together: z.array(z.string()).optional().describe("Bundles to roll back in the same step."),
    }),
    result: changedBundle,
  },
  isolateBundle: {
    summary: "Try a bundle at another level of isolation, and keep it there. The host's own level is the least",
    body: z.strictObject({ level: schemas.level }),
    result: changedBundle,
  },
  updateIgnored: {
    summary: "Ignore one of the host's files, or stop ignoring it",
    body: z.strictObject({ file: z.string(), ignored: z.boolean() }),
    result: receipt.extend({ ignored: z.array(z.string()).readonly() }),
  },
  listPoints: { summary: "The extension points", result: lists.points },
  getPoint: {
    summary: "One point, with its extensions in order",
    result: schemas.point.extend({ extensions: lists.extensions }),
  },
  updatePoint: {
    summary: "Enable or disable a point",
    body: scopedSwitch,
    result: schemas.point.extend(receipt.shape),
  },
  listExtensions: { summary: "The extensions, by point and in order", result: lists.extensions },
  getExtension: {
    summary: "One extension, with the parameters that its factory takes",
    result: schemas.extensionWithForm,
  },
  updateExtension: {
    summary: "Switch an extension, replace its overrides, or both in one step",
    body: z
      .strictObject({
        enabled: z.boolean().optional(),
        parameters: z
          .record(z.string(), z.unknown())
          .optional()
          .describe('Text, numbers, booleans, objects and lists. A secret may be { "$env": "NAME" }.'),
        merge: z.boolean().optional().describe("Change only the parameters that are given. Null removes one."),
        scope,
      })
      .refine(
        ({ enabled, parameters }) => (enabled ?? parameters) !== undefined,
        "expected enabled, parameters or both",
      ),
    result: schemas.extension.extend(receipt.shape),
  },
  listPlugins: { summary: "The plug-ins", result: z.array(jobs.pluginWithTraits).readonly() },
  getPlugin: { summary: "One plug-in", result: jobs.pluginWithTraits },
  updatePlugin: {
    summary: "Enable or disable a plug-in",
    body: switchBody,
    result: schemas.plugin.extend(receipt.shape),
  },
  converse: {
    summary: "Play a plug-in's dialogue as far as the answers reach, and get the next form. Nothing is stored",
    body: DIALOGUE_REQUEST,
    result: jobs.dialogue,
  },
  listConfigurations: {
    summary: "The latest version of each configuration",
    query: z.object({ pluginId: label.optional() }),
    result: z.array(jobs.configuration),
  },
  createConfiguration: {
    summary: "Store a named configuration of a plug-in",
    body: NEW_CONFIGURATION,
    result: jobs.configuration.extend(receipt.shape),
    status: 201,
  },
  getConfiguration: {
    summary: "One version of a configuration; by default the latest",
    query: z.object({ version: z.coerce.number().int().min(1).max(1e9).optional() }),
    result: jobs.configuration,
  },
  updateConfiguration: {
    summary: "Add a version to a configuration",
    body: CONFIGURATION_CHANGE,
    result: jobs.configuration.extend(receipt.shape),
  },
  deleteConfiguration: { summary: "Delete a configuration with all its versions", result: deleted },
  listJobs: { summary: "Jobs, the latest first", query: jobs.filter, result: z.array(jobs.job) },
  createJob: {
    summary: "Make a job, owned by the caller",
    body: JOB_REQUEST,
    result: jobs.job.extend(receipt.shape),
    status: 201,
  },
  getJob: { summary: "One job, with what it has printed", result: jobs.job.extend({ log: z.string() }) },
  abortJob: { summary: "Abort a job", result: jobs.job.extend(receipt.shape) },
  deleteJob: { summary: "Delete the record of a job that has ended", result: deleted },
  listScopes: { summary: "The names of the tenants that have settings of their own", result: z.array(z.string()) },
  getScope: { summary: "What is stored for one tenant", result: schemas.scope },
  deleteScope: { summary: "Delete a tenant's switches, parameters and secrets", result: deleted },
  listSchedules: { summary: "The enabled schedules, with their next and last runs", result: lists.schedules },
  listServices: { summary: "The enabled services", result: lists.services },
  getService: { summary: "One service", result: schemas.service },
  updateService: {
    summary: "Start or stop a service",
    body: z.strictObject({ running: z.boolean() }),
    result: schemas.service.extend(receipt.shape),
  },
  listFaults: { summary: "Recent faults, the latest first", result: lists.faults },
  listAudit: { summary: "Who changed what, the latest first", result: lists.audit },
  getProfile: { summary: "Calls, time and faults for each extension", result: schemas.profile },
  updateProfile: {
    summary: "Switch profiling on or off",
    body: switchBody,
    result: schemas.profile.extend(receipt.shape),
  },
  scan: { summary: "Scan the folders now", result: receipt },
  getSession: { summary: "Who the request is from", result: schemas.session },
  createSession: { summary: "Exchange the Authorization header for a cookie", result: schemas.session, readOnly: true },
  deleteSession: { summary: "End the cookie's session", result: z.object({}), readOnly: true },
} as const satisfies Record<OperationName, Operation>;

type Spec<N extends OperationName> = (typeof OPERATIONS)[N];

/** An operation's id, query and body, as one object. */
export type InputOf<N extends OperationName> = ((typeof ENDPOINTS)[N] extends `${string}:id${string}`
  ? { readonly id: string }
  : unknown) &
  (Spec<N> extends { query: infer Q } ? z.output<Q> : unknown) &
  (Spec<N> extends { body: infer B } ? (B extends "bytes" ? { readonly bytes: Uint8Array } : z.output<B>) : unknown);

export type ResultOf<N extends OperationName> = z.output<Spec<N>["result"]>;
