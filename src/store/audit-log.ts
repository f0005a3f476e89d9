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

type AuditChange = Omit<AuditEntry, "time">;

/** The user of a change that a host only noticed. */
export const FILE_SYSTEM = "(file system)";

const KEPT_ENTRIES = 1000;

/** Of those, so that a folder that keeps changing does not push out what administrators did. */
const KEPT_NOTICED = 200;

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
  async record(change: AuditChange): Promise<void> {
    const entry = stamped(change);
    this.#logger.info({ audit: entry }, summaryOf(entry));
    await this.#document
      .update((log) => {
        log.entries = [entry, ...log.entries].slice(0, KEPT_ENTRIES);
      })
      .catch((error: unknown) => this.#logFailure(entry, error));
  }

  /**
   * For what several hosts may notice. `choose` is given the entries so far, the latest first, while no other host can
   * add one. Never rejects.
   */
  async recordNoticed(choose: (entries: readonly AuditEntry[]) => Omit<AuditChange, "user">[]): Promise<void> {
    const news = (entries: readonly AuditEntry[]): AuditEntry[] =>
      choose(entries).map((change) => stamped({ user: FILE_SYSTEM, ...change }));
    let added: AuditEntry[] | undefined;
    try {
      await this.#document.update((log) => {
        added = news(log.entries);
        let noticed = 0;
        log.entries = [...added.toReversed(), ...log.entries]
          .filter(({ user }) => user !== FILE_SYSTEM || ++noticed <= KEPT_NOTICED)
          .slice(0, KEPT_ENTRIES);
      });
      for (const entry of added ?? []) this.#logger.info({ audit: entry }, summaryOf(entry));
    } catch (error) {
      for (const entry of added ?? news(this.#document.value.entries)) this.#logFailure(entry, error);
    }
  }

  /** The latest first. */
  async read(): Promise<AuditEntry[]> {
    await this.#document.refresh();
    refuse([this.#document.problem]);
    return this.#document.value.entries;
  }

  #logFailure(entry: AuditEntry, error: unknown): void {
    this.#logger.error({ audit: entry }, `Not recorded: ${summaryOf(entry)}. ${messageOf(error)}`);
  }
}

function stamped(change: AuditChange): AuditEntry {
  return { time: new Date().toISOString(), ...change };
}

function summaryOf({ user, action, target }: AuditEntry): string {
  return `${JSON.stringify(user)}: ${action} ${JSON.stringify(target)}`;
}

/** For an entry's `detail`. */
export function forScope(scope: string | undefined): string | undefined {
  return scope === undefined ? undefined : `for the scope ${scope}`;
}
