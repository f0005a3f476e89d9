import { z } from "zod";
import { type Sealed, sealedSchema } from "./keyring.js";
import { type DocumentFormat, mapOf } from "./stored-document.js";

export interface Secrets {
  /** By the id in the reference that stands for each in the settings. */
  readonly secrets: Map<string, Sealed>;
}

export const SECRETS: DocumentFormat<Secrets> = {
  name: "secrets",
  format: 1,
  schema: z.strictObject({ secrets: mapOf(sealedSchema) }),
  consequence:
    "It is left as it is, and what needs a secret fails meanwhile. Restore it, or delete it and set them again.",
};
