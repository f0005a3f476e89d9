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

/** A change that was seen in a folder, so that nobody is known to have made it. */
export type Finding = Pick<AuditEntry, "action" | "target" | "detail">;

const KEPT_ENTRIES = 1000;
const FOLDER_USER = "(in the folder)";
/** Their share of the entries, so that a busy folder does not push out what people did. */
const KEPT_FINDINGS = 200;
const FINDINGS_AT_ONCE = 20;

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
  record(change: Omit<AuditEntry, "time">): Promise<void> {
    const entry = this.#log(change);
    return this.#store([entry], (entries) => [entry, ...entries]);
  }

  /** The same for what one scan saw. What another host on this store has just recorded is not stored again. */
  recordFindings(findings: readonly Finding[]): Promise<void> {
    const listed = findings.slice(0, FINDINGS_AT_ONCE);
    const more = findings.length - listed.length;
    if (more > 0)
      listed.push({ action: "change", target: "further files", detail: `${more}, after ${listed.at(-1)?.target}` });
    const found = listed.map((finding) => this.#log({ user: FOLDER_USER, ...finding }));
    return this.#store(found, (entries) => {
      const isNew = ({ action, target, detail }: AuditEntry): boolean => {
        const latest = entries.find((other) => other.user === FOLDER_USER && other.target === target);
        return latest?.action !== action || latest.detail !== detail;
      };
      let kept = 0;
      return [...found.filter(isNew).reverse(), ...entries].filter(
        ({ user }) => user !== FOLDER_USER || ++kept <= KEPT_FINDINGS,
      );
    });
  }

  /** The latest first. */
  async read(): Promise<AuditEntry[]> {
    await this.#document.refresh();
    refuse([this.#document.problem]);
    return this.#document.value.entries;
  }

  #log(change: Omit<AuditEntry, "time">): AuditEntry {
    const entry = { time: new Date().toISOString(), ...change };
    this.#logger.info({ audit: entry }, summaryOf(entry));
    return entry;
  }

  async #store(added: readonly AuditEntry[], edit: (entries: AuditEntry[]) => AuditEntry[]): Promise<void> {
    try {
      await this.#document.update((log) => {
        log.entries = edit(log.entries).slice(0, KEPT_ENTRIES);
      });
    } catch (error) {
      for (const entry of added)
        this.#logger.error({ audit: entry }, `Not recorded: ${summaryOf(entry)}. ${messageOf(error)}`);
    }
  }
}

function summaryOf({ user, action, target }: AuditEntry): string {
  return `${JSON.stringify(user)}: ${action} ${JSON.stringify(target)}`;
}
