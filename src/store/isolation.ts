import { z } from "zod";
import { ISOLATION_LEVELS, type IsolationLevel } from "../bundle/isolation.js";
import { type DocumentFormat, mapOf } from "./stored-document.js";

/** What an id's later files may ask for without another approval, and whose they must be. */
export interface Grant {
  /** `signer <key>` or `unsigned`. It is only ever compared, so there can be further kinds. */
  readonly origin: string;
  /** Each is a kind, and after a space its name if it has one. */
  readonly permissions: readonly string[];
  /** It has secrets or storage. They outlive its files, and so does `origin`. */
  readonly keepsData?: boolean | undefined;
}

/** By bundle id. */
export interface Isolation {
  /** The levels that administrators have chosen. */
  readonly raised: Map<string, IsolationLevel>;
  readonly grants: Map<string, Grant>;
}

/** Apart from the settings, because release 0.1.0 runs nothing if those have a key that it does not know. */
export const ISOLATION: DocumentFormat<Isolation> = {
  name: "isolation",
  format: 1,
  schema: z.strictObject({
    raised: mapOf(z.enum(ISOLATION_LEVELS)),
    grants: mapOf(
      z.object({ origin: z.string(), permissions: z.array(z.string()), keepsData: z.boolean().optional() }),
    ),
  }),
  consequence:
    "The file is left as it is, and a host that has not read it runs no bundle. Mend or restore it, or delete it to put every bundle at the host's own level of isolation.",
};
