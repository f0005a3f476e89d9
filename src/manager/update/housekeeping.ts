import { locate, type Problem, problemsOf } from "../../errors/errors.js";
import type { Registry } from "../../registry/registry.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import { HOST_RECORD, type HostRecord, recordLimits } from "../../store/host-record.js";
import { ORIGIN, type Origin } from "../../store/origin.js";
import { StoredDocument } from "../../store/stored-document.js";
import { unlessAbsent } from "../../system/durable-file.js";
import { realPathOf } from "../../system/real-path.js";
import { FolderAudit } from "./folder-audit.js";
import { HistoryKeeper } from "./history-keeper.js";
import type { HostState } from "./host-state.js";
import { IsolationKeeper } from "./isolation-keeper.js";
import { Retention } from "./retention.js";
import type { Snapshot } from "./snapshot.js";

/** So often at least, for what expires. */
const HOUR = 60 * 60 * 1000;

interface Parts extends HostState {
  readonly registry: Registry;
}

/** What is written after a change is live. A failure here undoes nothing: it is reported and tried again. */
export class Housekeeping {
  problem: Problem | undefined;
  readonly #parts: Parts;
  readonly #hostRecord: StoredDocument<HostRecord>;
  readonly #origin: StoredDocument<Origin>;
  readonly #historyKeeper: HistoryKeeper;
  readonly #isolationKeeper: IsolationKeeper;
  readonly #retention: Retention;
  #lastRun = Date.now();
  readonly #folderAudit: FolderAudit;
  /** What the store was last told this host needs. */
  #held: string | undefined;
  #cacheSaved = false;
  readonly #workingDirectory = unlessAbsent(() => process.cwd());

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#historyKeeper = new HistoryKeeper(parts.history, parts.scanner);
    this.#isolationKeeper = new IsolationKeeper(parts);
    this.#retention = new Retention(parts);
    this.#hostRecord = new StoredDocument(parts.configuration.store, HOST_RECORD);
    this.#origin = new StoredDocument(parts.configuration.store, ORIGIN);
    this.#folderAudit = new FolderAudit(parts.configuration.store, parts.registry.safeLogger, parts.scanner);
  }

  /** Keeps other processes from pruning a copy between its being staged and its being listed in this host's hold. */
  async holdAll(): Promise<void> {
    if (this.#held === "all" || this.#parts.configuration.passive) return;
    // If this cannot be written, no more can a copy, and that failure is the one to report.
    await this.#parts.configuration.store.hold("all").catch(() => {});
    this.#held = "all";
  }

  get due(): boolean {
    const isBehind = this.problem !== undefined || this.#isolationKeeper.isBehind;
    return isBehind || this.#held === "all" || Math.abs(Date.now() - this.#lastRun) > HOUR;
  }

  /** `draining` are the bundles that no longer run, but still need their files. */
  async run(snapshot: Snapshot, draining: Iterable<BundleInstance>): Promise<void> {
    const { configuration, history, scanner } = this.#parts;
    if (configuration.passive || configuration.heldBack) return;
    this.#lastRun = Date.now();
    await this.#folderAudit.note(snapshot);
    try {
      await this.#isolationKeeper.record(snapshot);
      if (!snapshot.held && !history.problem) {
        const gone = this.#historyKeeper.gone(snapshot);
        await this.#retention.note(snapshot, gone);
        await this.#historyKeeper.record(snapshot, gone);
        await this.#retention.expire(snapshot);
      }
      await this.#prune(snapshot, draining);
      await this.#saveHostRecord();
      if (!this.#cacheSaved) await scanner.saveCache();
      this.#cacheSaved = true;
      this.problem = undefined;
    } catch (error) {
      [this.problem] = problemsOf(locate(error, { file: configuration.stateDirectory }, "WRITE_FAILED"));
    }
  }

  async close(): Promise<void> {
    const { configuration, scanner } = this.#parts;
    if (this.#cacheSaved) await scanner.saveCache().catch(() => {});
    await configuration.store.close();
  }

  async #prune({ input, resolution }: Snapshot, draining: Iterable<BundleInstance>): Promise<void> {
    const { configuration, history, scanner } = this.#parts;
    const hashes = [
      ...scanner.files,
      ...input.files,
      ...Array.from(draining, ({ release }) => release),
      ...resolution.chosen.values(),
    ].flatMap(({ hash }) => hash ?? []);
    const needed = [...new Set(hashes)].sort();
    const held = `${history.value.bundles.size} ${needed}`;
    if (held === this.#held) return;
    await configuration.store.hold(needed);
    await configuration.store.prune(() => this.#retention.neededCopies());
    this.#held = held;
  }

  async #saveHostRecord(): Promise<void> {
    const { configuration, registry, scanner } = this.#parts;
    const { autoInstall, version, baseVersion, trustedKeys, limits } = configuration;
    const fromCode = (items: readonly { id: string; bundle?: unknown }[]): string[] =>
      items.filter(({ bundle }) => !bundle).map(({ id }) => id);
    const edit = (hostRecord: HostRecord): void => {
      Object.assign(hostRecord, { autoInstall, version, baseVersion, trustedKeys }, recordLimits(limits));
      hostRecord.replica = configuration.store.folder && true;
      hostRecord.directories = scanner.locations("folder");
      hostRecord.files = scanner.locations("file");
      hostRecord.points = fromCode(registry.points);
      hostRecord.extensions = fromCode(registry.extensions);
    };
    await saveIfChanged(this.#hostRecord, edit);
    await saveIfChanged(this.#origin, (origin) => {
      origin.workingDirectory = this.#workingDirectory;
      origin.stateDirectory = realPathOf(configuration.stateDirectory);
    });
  }
}

async function saveIfChanged<T extends object>(document: StoredDocument<T>, edit: (draft: T) => void): Promise<void> {
  await document.refresh();
  if (!document.problem && document.differs(edit)) await document.update(edit);
}
