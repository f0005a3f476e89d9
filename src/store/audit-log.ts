import { z } from "zod";
import { messageOf, refuse } from "../errors/errors.js";
import type { Logger } from "../errors/logger.js";
import type { Store } from "./store.js";
import { type DocumentFormat, StoredDocument } from "./stored-document.js";

export const auditEntrySchema = z.object({
  time: z.iso.datetime(),
  user: z.string(),
  action: z.string(),
  target: z.string(),
  detail: z.string().optional(),
  requestId: z.string().optional(),
});

export type AuditEntry = z.infer<typeof auditEntrySchema>;

const KEPT_ENTRIES = 1000;

const AUDIT: DocumentFormat<{ entries: AuditEntry[] }> = {
  name: "audit",
  format: 1,
  schema: z.strictObject({ entries: z.array(auditEntrySchema).default(() => []) }),
  consequence: "The file is left as it is, and changes are only logged meanwhile. Restore it, or move it away.",
};

/** Who changed what, and when. The store keeps the latest entries, and the logger gets them all. */
export class AuditLog {
  readonly #document: StoredDocument<{ entries: AuditEntry[] }>;
  readonly #logger: Logger;

  constructor(store: Store, logger: Logger) {
    this.#document = new StoredDocument(store, AUDIT);
    this.#logger = logger;
  }

  /** Never rejects, because the change has been made. */
  async record(change: Omit<AuditEntry, "time">): Promise<void> {
    const logger = this.#logger;
    const entry = { time: new Date().toISOString(), ...change };
    const summary = `${JSON.stringify(entry.user)}: ${entry.action} ${JSON.stringify(entry.target)}`;
    logger.info({ audit: entry }, summary);
    await this.#document
      .update((log) => {
        log.entries = [entry, ...log.entries].slice(0, KEPT_ENTRIES);
      })
      .catch((err: unknown) => logger.error({ audit: entry }, `Not recorded: ${summary}. ${messageOf(err)}`));
  }

  /** The latest first. */
  async read(): Promise<AuditEntry[]> {
    await this.#document.refresh();
    refuse([this.#document.problem]);
    return this.#document.value.entries;
  }
}
