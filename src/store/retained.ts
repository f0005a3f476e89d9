import { z } from "zod";
import { type GoodCopy, goodCopySchema } from "./history.js";
import { hashSchema, overridesSchema, type Settings } from "./settings.js";
import type { DocumentFormat } from "./stored-document.js";
import { mapOf } from "./stored-document.js";

/** What is kept of one bundle beside its history. Times are ISO dates. */
export interface BundleNotes {
  /** When its last file was found to be gone. */
  readonly vanished?: string;
  /** One of its files could not be read when it was last seen. */
  readonly unreadable?: boolean;
  /** Where the content that a rollback turned away from was, and since when it is in no file. */
  readonly rollback?: { readonly files: readonly string[]; readonly vanished?: string };
  /** The overrides that its earlier copies last ran with. */
  readonly parameters?: readonly { readonly hash: string; readonly overrides: Settings["parameters"] }[];
  /** What hosts of each version run in the place of a file that they cannot, and when one last said so. */
  readonly pins?: readonly { readonly host: string; readonly copy: GoodCopy; readonly seen: string }[];
  /** Ids that have settings, and that it once declared. */
  readonly orphans?: readonly string[];
}

export interface Retained {
  readonly bundles: Map<string, BundleNotes>;
  /** The folders of bundles that were volumes of their own. */
  mountPoints: readonly string[];
}

const time = z.iso.datetime();

/** Apart from the history, because release 0.1.0 would drop what it does not know from that. */
export const RETAINED: DocumentFormat<Retained> = {
  name: "retained",
  format: 1,
  schema: z.strictObject({
    bundles: mapOf(
      z.object({
        vanished: time.optional(),
        unreadable: z.boolean().optional(),
        rollback: z.object({ files: z.array(z.string()), vanished: time.optional() }).optional(),
        parameters: z.array(z.object({ hash: hashSchema, overrides: mapOf(overridesSchema) })).optional(),
        pins: z.array(z.object({ host: z.string(), copy: goodCopySchema, seen: time })).optional(),
        orphans: z.array(z.string()).optional(),
      }),
    ),
    mountPoints: z.array(z.string()).default(() => []),
  }),
  consequence:
    "The file is left as it is, and no copy or rollback expires meanwhile. Restore it, or delete it to start afresh.",
};
