import { withDeadline } from "../../async/deadline.js";
import { nameRelease, type Release } from "../../bundle/release.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import type { Transaction } from "../../storage/bundle-store.js";
import { migrationsOf, mismatchOf, pendingOf, withVersion } from "../../storage/versions.js";
import type { Configuration } from "./configuration.js";

/** The migrations of one update. They run in step 4, and are committed with the switch or not at all. */
export class Migrator {
  readonly #configuration: Configuration;
  readonly #stop: (bundleId: string) => Promise<void>;
  readonly #open = new Map<string, { readonly hash: string; readonly transaction: Transaction }>();

  /** `stop` stops what the running version of a bundle has started. */
  constructor(configuration: Configuration, stop: (bundleId: string) => Promise<void>) {
    this.#configuration = configuration;
    this.#stop = stop;
  }

  /** Throws if the data has been migrated past that version. It runs no code. */
  async demandUsable(release: Release): Promise<void> {
    const record = await (await this.#configuration.data.of(release.id)).record();
    const own = migrationsOf(release, record);
    const mismatch = own && mismatchOf(release, own, record);
    if (mismatch) throw mismatch;
  }

  /** Runs those of its migrations that no process has run. With `mustFit`, it throws as `demandUsable` does. */
  async migrate(instance: BundleInstance, mustFit: boolean): Promise<void> {
    const { release } = instance;
    if (this.#open.has(release.id)) return;
    const store = await this.#configuration.data.of(release.id);
    const before = await store.record();
    if (migrationsOf(release, before)) return;
    await instance.prepare();
    const own = await instance.listMigrations();
    const ids = own.map(({ id }) => id);
    const mismatch = mismatchOf(release, ids, before);
    if (mismatch && (mustFit || pendingOf(own, before).length > 0)) throw mismatch;
    // First, so that what its services save as they stop is migrated too.
    if (pendingOf(own, before).length > 0) await this.#stop(release.id);

    const transaction = await store.begin(release);
    const { draft } = transaction;
    const pending = pendingOf(own, draft.record);
    const runAll = async (): Promise<void> => {
      for (const { id } of pending) await instance.runMigration(id);
    };
    try {
      const { migrationTimeout } = this.#configuration.limits;
      await withDeadline(runAll(), migrationTimeout, `The migrations of ${nameRelease(release)}`);
      draft.record = withVersion(draft.record, release, own);
      if (pending.length > 0) this.#open.set(release.id, { hash: release.hash, transaction });
      else await transaction.commit();
    } finally {
      if (!this.#open.has(release.id)) await transaction.end();
    }
  }

  /** Drops the migrations of each version that is no longer to run. */
  async keepOnly(chosen: ReadonlyMap<string, Release>): Promise<void> {
    for (const [id, { hash, transaction }] of this.#open) {
      if (chosen.get(id)?.hash === hash) continue;
      this.#open.delete(id);
      await transaction.end();
    }
  }

  async commit(): Promise<void> {
    for (const { transaction } of this.#open.values()) await transaction.commit();
  }

  end(): Promise<void> {
    return this.keepOnly(new Map());
  }
}
