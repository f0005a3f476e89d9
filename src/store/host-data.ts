import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import type { Limits } from "../bundle/limits.js";
import type { Release } from "../bundle/release.js";
import { MortiseError } from "../errors/errors.js";
import type { DataAccess, StorageRequest } from "../storage/access.js";
import type { BundleStore } from "../storage/bundle-store.js";
import type { DataStore } from "../storage/data.js";
import { dataFolderOf, makeDataDirectory } from "../storage/data-folder.js";
import { writeFailed } from "../system/durable-file.js";
import type { Store } from "./store.js";

/** What all bundles keep, in the host's store. The code for it is loaded when one of them first asks. */
export class HostData implements DataAccess {
  readonly #store: Store & Partial<DataStore>;
  readonly #stateDirectory: string;
  readonly #limits: Limits;
  readonly #opened = new Map<string, Promise<BundleStore>>();

  constructor(store: Store, stateDirectory: string, limits: Limits) {
    this.#store = store;
    this.#stateDirectory = stateDirectory;
    this.#limits = limits;
  }

  async ask(release: Release, request: StorageRequest): Promise<unknown> {
    return (await this.of(release.id)).ask(release, request);
  }

  directory({ id }: Release): string {
    return makeDataDirectory(this.#stateDirectory, id);
  }

  of(bundleId: string): Promise<BundleStore> {
    const opened = this.#opened.get(bundleId) ?? this.#open(bundleId);
    if (!this.#opened.has(bundleId)) opened.catch(() => this.#opened.delete(bundleId));
    this.#opened.set(bundleId, opened);
    return opened;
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
    if (this.#store.openData) await (await this.of(bundleId)).clear();
    await rm(folder, { recursive: true, force: true }).catch((error) => Promise.reject(writeFailed(error, folder)));
  }

  /** Resolves once no write of this process waits. */
  async settled(): Promise<void> {
    await Promise.allSettled(Array.from(this.#opened.values(), async (opened) => (await opened).settled()));
  }

  async #open(bundleId: string): Promise<BundleStore> {
    if (!this.#store.openData) {
      const reason = "This host's own `store` keeps no data for bundles. Storage needs a FileStore or PostgreSQL.";
      throw new MortiseError("NOT_AVAILABLE", reason);
    }
    const { BundleStore } = await import("../storage/bundle-store.js");
    return new BundleStore(await this.#store.openData(bundleId), this.#limits);
  }
}
