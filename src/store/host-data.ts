import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import type { Limits } from "../bundle/limits.js";
import type { Release } from "../bundle/release.js";
import { MortiseError } from "../errors/errors.js";
import type { DataAccess, StorageRequest } from "../storage/access.js";
import type { BundleStore } from "../storage/bundle-store.js";
import type { BundleData, DataStore } from "../storage/data.js";
import { dataFolderOf, makeDataFolder } from "../storage/data-folder.js";
import { writeFailed } from "../system/durable-file.js";
import type { Store } from "./store.js";

/** What all bundles keep, in the host's store. The code for it is loaded when one of them first asks. */
export class HostData implements DataAccess {
  /** The bundles that have asked for their storage or their folder in this process. */
  readonly users = new Set<string>();
  onNewUser = (): void => {};
  readonly #store: Store & Partial<DataStore>;
  readonly #stateDirectory: string;
  readonly #limits: Limits;
  readonly #opened = new Map<string, Promise<BundleStore>>();
  readonly #entries = new Map<string, Promise<BundleData>>();

  constructor(store: Store, stateDirectory: string, limits: Limits) {
    this.#store = store;
    this.#stateDirectory = stateDirectory;
    this.#limits = limits;
  }

  async ask(release: Release, request: StorageRequest): Promise<unknown> {
    this.#note(release.id);
    return (await this.of(release.id)).ask(release, request);
  }

  directory({ id }: Release): string {
    this.#note(id);
    return makeDataFolder(this.#stateDirectory, id, "files");
  }

  of(bundleId: string): Promise<BundleStore> {
    return once(this.#opened, bundleId, async () => {
      const { BundleStore } = await import("../storage/bundle-store.js");
      return new BundleStore(await this.open(bundleId), this.#limits);
    });
  }

  /** The entries themselves, with no limits and no migrations. */
  open(id: string): Promise<BundleData> {
    return once(this.#entries, id, async () => {
      if (this.#store.openData) return this.#store.openData(id);
      const reason = "This host's own `store` keeps no data. Storage and scopes need a FileStore or PostgreSQL.";
      throw new MortiseError("NOT_AVAILABLE", reason);
    });
  }

  /** Whether that bundle has anything in storage, or a folder. */
  async has(bundleId: string): Promise<boolean> {
    if (existsSync(dataFolderOf(this.#stateDirectory, bundleId, "files"))) return true;
    const record = this.#store.openData && (await (await this.of(bundleId)).record());
    return record !== undefined && record.size + record.migrations.length > 0;
  }

  /** Deletes both. */
  async clear(bundleId: string): Promise<void> {
    const folder = dataFolderOf(this.#stateDirectory, bundleId, "files");
    this.users.delete(bundleId);
    if (this.#store.openData) await (await this.of(bundleId)).clear();
    await rm(folder, { recursive: true, force: true }).catch((error) => Promise.reject(writeFailed(error, folder)));
  }

  /** Resolves once no write of this process waits. */
  async settled(): Promise<void> {
    await Promise.allSettled(Array.from(this.#opened.values(), async (opened) => (await opened).settled()));
  }

  #note(bundleId: string): void {
    if (this.users.has(bundleId)) return;
    this.users.add(bundleId);
    this.onNewUser();
  }
}

/** What has failed is tried again. */
function once<T>(known: Map<string, Promise<T>>, id: string, make: () => Promise<T>): Promise<T> {
  const made = known.get(id) ?? make();
  if (!known.has(id)) made.catch(() => known.delete(id));
  known.set(id, made);
  return made;
}
