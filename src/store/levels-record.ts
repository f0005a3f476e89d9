import { z } from "zod";
import { ISOLATION_LEVELS, type IsolationLevel } from "../bundle/isolation.js";
import type { DocumentFormat, StoredDocument } from "./stored-document.js";

/** The latest host's `isolation` option, for the command and for agents. Empty if that host isolates nothing. */
export interface LevelsRecord {
  /** The option, if it is a level. */
  level?: IsolationLevel;
  /** If it is a function: what that gave for each bundle of the host's. */
  answers?: { id: string; signer?: string; level: IsolationLevel }[];
  /** The names of the host's classes, which count as permissions. */
  classes?: string[];
  /** It is from `mortise serve`, and does not bind an author who chooses a level. */
  preview?: boolean;
}

const level = z.enum(ISOLATION_LEVELS);

export const LEVELS_RECORD: DocumentFormat<LevelsRecord> = {
  name: "levels",
  format: 1,
  schema: z.strictObject({
    level: level.optional(),
    answers: z.array(z.object({ id: z.string(), signer: z.string().optional(), level })).optional(),
    classes: z.array(z.string()).optional(),
    preview: z.boolean().optional(),
  }),
  consequence:
    "The command and agents take every bundle to be sandboxed meanwhile. Delete it and restart a host, which writes it again.",
};

/** One that cannot be read stands for a function of which nothing is known. */
export async function readLevels(document: StoredDocument<LevelsRecord>): Promise<LevelsRecord> {
  await document.refresh();
  return document.problem ? { answers: [] } : document.value;
}
