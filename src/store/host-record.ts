import { z } from "zod";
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
  /** The points and extensions that it registered from code. */
  points: string[];
  extensions: string[];
}

const names = z.array(z.string());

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
    points: names.default(() => []),
    extensions: names.default(() => []),
  }),
  consequence: "Delete it, and the next host to start writes it again.",
};
