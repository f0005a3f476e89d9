import { dirname } from "node:path";
import type { Logger } from "../../errors/logger.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import type { Scanner } from "../../sources/scan/scanner.js";
import { type AuditEntry, AuditLog, FILE_SYSTEM } from "../../store/audit-log.js";
import type { Store } from "../../store/store.js";
import { sha256 } from "../../system/sha256.js";
import type { Snapshot } from "./snapshot.js";

const ACTIONS = ["add file", "change file", "remove file"] as const;
const MANY = { action: "change files", target: "the folders" };

/** More at once are one entry. */
const LISTED = 10;

interface Known {
  /** The latest reading of the path. */
  readonly file: ExtensionsFile;
  /** The latest that could be read. */
  readonly readable: ExtensionsFile;
  /** When this host first saw that content. */
  readonly since: string;
}

interface FileChange extends Known {
  readonly action: (typeof ACTIONS)[number];
  /** Whoever installed that content is on record. */
  readonly approved?: boolean;
}

/** Puts in the audit trail what was done to the folders directly, and not through Mortise. */
export class FolderAudit {
  readonly #log: AuditLog;
  readonly #scanner: Scanner;
  #known: ReadonlyMap<string, Known> | undefined;
  #ignored: readonly string[] = [];

  constructor(store: Store, logger: Logger, scanner: Scanner) {
    this.#log = new AuditLog(store, logger);
    this.#scanner = scanner;
  }

  /** Never rejects. */
  async note(snapshot: Snapshot): Promise<void> {
    const { files, settings } = snapshot.input;
    const [before, known] = [this.#known, new Map<string, Known>()];
    const now = new Date().toISOString();
    const changes: FileChange[] = [];
    const uploads = this.#scanner.locations("uploads");
    for (const file of files) {
      // What replicas share changes only through Mortise.
      if (uploads.includes(dirname(file.path))) continue;
      const old = before?.get(file.path);
      if (file.hash === undefined || file.hash === old?.readable.hash) {
        if (old) known.set(file.path, old.file === file ? old : { ...old, file });
        continue;
      }
      const current = { file, readable: file, since: now };
      const source = this.#scanner.sourceOf(file.path)?.kind;
      // An upload is in no source yet, or not with this content.
      const isUpload = this.#scanner.get(file.path)?.hash !== file.hash;
      if (source === "uri") continue;
      known.set(file.path, current);
      if (isUpload) continue;
      const approved = settings.approved.get(file.bundleId)?.includes(file.hash);
      const action = before ? (old ? "change file" : "add file") : actionSinceLastRun(file, snapshot);
      // A single file is added by the host's own code.
      if (action === "change file" || (action && source === "folder")) changes.push({ ...current, action, approved });
    }
    for (const [path, old] of before ?? [])
      if (!known.has(path) && !old.file.uninstalled) changes.push({ ...old, action: "remove file" });

    // Ignoring a file and ending that are recorded as such.
    const ignored = settings.ignored.map((path) => this.#scanner.relocate(path));
    const news = changes.filter(({ file }) => !ignored.includes(file.path) && !this.#ignored.includes(file.path));
    this.#ignored = [...ignored, ...this.#ignored.filter((path) => !known.has(path) && !ignored.includes(path))];
    this.#known = known;
    if (news.length > 0) await this.#log.recordNoticed((entries) => unrecorded(news, entries));
  }
}

/** The history knows only of the file that ranks first. With no history, this is the first start. */
function actionSinceLastRun(file: ExtensionsFile, { input, bundles }: Snapshot): FileChange["action"] | undefined {
  if (input.history.bundles.size === 0 || bundles.get(file.bundleId)?.candidates[0]?.file !== file) return undefined;
  const { copies = [], refused = [], file: path } = input.history.bundles.get(file.bundleId) ?? {};
  const hashes = [...copies, ...refused].map(({ hash }) => hash);
  if ([...hashes, ...(input.settings.rolledBack.get(file.bundleId) ?? [])].includes(file.hash as string))
    return undefined;
  return path === file.path && hashes.length > 0 ? "change file" : "add file";
}

function unrecorded(
  changes: readonly FileChange[],
  entries: readonly AuditEntry[],
): Omit<AuditEntry, "time" | "user">[] {
  const news = changes.filter((change) => !isRecorded(change, entries));
  if (news.length <= LISTED)
    return news.map(({ action, readable }) => ({ action, target: readable.bundleId, detail: detailOf(readable) }));
  const counts = ["added", "changed", "removed"].flatMap((word, at) => {
    const count = news.filter(({ action }) => action === ACTIONS[at]).length;
    return count > 0 ? `${count} ${word}` : [];
  });
  const names = news.map(({ file }) => file.name).sort();
  // It tells this set of changes from another with the same names.
  const digest = sha256(
    news
      .map(({ readable }) => detailOf(readable))
      .sort()
      .join(),
  ).slice(0, 12);
  const detail = `${counts.join(", ")}: ${names.slice(0, LISTED).join(", ")} and ${names.length - LISTED} more (${digest})`;
  const latest = entries.find(({ user, action }) => user === FILE_SYSTEM && action === MANY.action);
  return latest?.detail === detail ? [] : [{ ...MANY, detail }];
}

/** By another host, by this one before it restarted, or as an upload or an uninstall in another process. */
function isRecorded({ action, readable, since, approved }: FileChange, entries: readonly AuditEntry[]): boolean {
  const latest = entries.find(
    (entry) =>
      entry.target === readable.bundleId &&
      (entry.action === "uninstall" || entry.detail?.startsWith(`${readable.name}, hash `)),
  );
  // Otherwise the trail would say that a file which is back is gone.
  if (approved) return latest?.action !== "remove file" || latest.detail !== detailOf(readable);
  if (latest?.action === "uninstall") return action === "remove file" && latest.time >= since;
  return latest?.detail === detailOf(readable) && (latest.action === "remove file") === (action === "remove file");
}

/** As an upload's entry has it. */
function detailOf({ name, hash }: ExtensionsFile): string {
  return `${name}, hash ${hash}`;
}
