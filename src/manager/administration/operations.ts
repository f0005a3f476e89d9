import { Queue } from "../../async/queue.js";
import { MortiseError, refuse } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";
import type { BundleVersions } from "../../resolve/bundle-versions.js";
import type { Settings } from "../../store/settings.js";
import type { StoredDocument } from "../../store/stored-document.js";
import type { Changes } from "../update/changes.js";
import type { Snapshot } from "../update/snapshot.js";
import type { UpdateRequest, Updater, UpdaterParts } from "../update/updater.js";
export type OperationParts = Pick<
  UpdaterParts,
  "configuration" | "scanner" | "settings" | "isolation" | "history" | "retained" | "crashGuard" | "vault" | "registry"
>;
export type Edit = (settings: Settings) => void;

/** Runs scans and administrators' actions one at a time. Each takes several turns of the updater. */
export class Operations {
  readonly #updater: Updater;
  readonly #settings: StoredDocument<Settings>;
  readonly #queue = new Queue();

  readonly #followUp: () => Promise<void>;

  /** `followUp` ends each operation, and never rejects. */
  constructor(updater: Updater, settings: StoredDocument<Settings>, followUp: () => Promise<void>) {
    this.#followUp = followUp;
    this.#updater = updater;
    this.#settings = settings;
  }

  run<T>(operation: () => Promise<T>): Promise<T> {
    return this.#queue.run(() => operation().finally(this.#followUp));
  }

  /** This and `turn` are for use inside `run`. */
  scan(request: UpdateRequest = {}): Promise<Changes> {
    return this.turn(() => this.#updater.update(request));
  }

  turn<T>(task: () => T | Promise<T>): Promise<T> {
    return this.#updater.turn(task);
  }

  /** The edit is stored only if it passes the request's check, and by the request's `commit` if it has one. */
  async tryThenStore(edit: Edit, request: UpdateRequest): Promise<Changes> {
    const settings = this.#settings;
    await settings.refresh();
    refuse([settings.problem]);
    return this.update({ commit: () => settings.update(edit), ...request, settings: settings.preview(edit) });
  }

  /** With the files as they were last registered, unless the request has others. */
  update(request: UpdateRequest): Promise<Changes> {
    return this.#updater.update({ batch: { taken: [], files: this.#updater.files, changed: false }, ...request });
  }

  get snapshot(): Snapshot {
    const { snapshot } = this.#updater;
    if (snapshot) return snapshot;
    throw new MortiseError("INVALID_ARGUMENT", "Nothing has been registered yet. Call scan() first.");
  }

  versionsOf(id: string): BundleVersions {
    const { bundles } = this.snapshot;
    const versions = bundles.get(id);
    if (versions) return versions;
    throw new MortiseError("UNKNOWN_ID", `There is no bundle "${id}".${didYouMean(id, bundles.keys())}`);
  }
}
