import { z } from "zod";
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import type { DocumentFormat } from "./stored-document.js";

/** How the latest host was set up, so that the command judges files as that host does, with no config. */
export interface HostRecord {
  directories: string[];
  /** The bundles that it added one by one. */
  files: string[];
  /** Its settings are in a database. */
  replica?: boolean;
  autoInstall?: boolean;
  version?: string;
  baseVersion?: string;
  trustedKeys?: string[];
  limits: Record<string, number>;
  /** Those that release 0.1.0 does not know. Its command passes over this key, but fails on an unknown limit. */
  laterLimits?: Record<string, number>;
  /** The points and extensions that it registered from code. */
  points: string[];
  extensions: string[];
}

const names = z.array(z.string());

const FIRST_LIMITS = new Set([
  ...["manifestBytes", "xmlDepth", "parameters", "archiveBytes", "inflatedBytes", "entries", "pathDepth"],
  ...["callTimeout", "unloadTimeout"],
]);

export function recordLimits(limits: Limits): Pick<HostRecord, "limits" | "laterLimits"> {
  const all = Object.entries(limits).map(([name, value]) => [name, Math.min(value, Number.MAX_SAFE_INTEGER)] as const);
  return {
    limits: Object.fromEntries(all.filter(([name]) => FIRST_LIMITS.has(name))),
    laterLimits: Object.fromEntries(all.filter(([name]) => !FIRST_LIMITS.has(name))),
  };
}

/** Without those that only a newer host knows. */
export function recordedLimits({ limits, laterLimits }: HostRecord): Partial<Limits> {
  const all = Object.entries({ ...limits, ...laterLimits });
  return Object.fromEntries(all.filter(([name]) => Object.hasOwn(DEFAULT_LIMITS, name)));
}

export const HOST_RECORD: DocumentFormat<HostRecord> = {
  name: "host",
  format: 1,
  schema: z.object({
    directories: names.default(() => []),
    files: names.default(() => []),
    replica: z.boolean().optional(),
    autoInstall: z.boolean().optional(),
    version: z.string().optional(),
    baseVersion: z.string().optional(),
    trustedKeys: names.optional(),
    limits: z.record(z.string(), z.number()).default(() => ({})),
    laterLimits: z.record(z.string(), z.number()).optional(),
    points: names.default(() => []),
    extensions: names.default(() => []),
  }),
  consequence: "Delete it, and the next host to start writes it again.",
};
