import { z } from "zod";
import type { DocumentFormat } from "./stored-document.js";

/** Where the latest host ran, with links resolved, so that the command can tell that the application has moved. */
export interface Origin {
  workingDirectory?: string;
  stateDirectory?: string;
}

export const ORIGIN: DocumentFormat<Origin> = {
  name: "origin",
  format: 1,
  schema: z.object({ workingDirectory: z.string().optional(), stateDirectory: z.string().optional() }),
  consequence: "Delete it, and the next host to start writes it again.",
};
