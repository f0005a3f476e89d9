/** JSON values by key. A write is durable when it resolves. */
export interface StoragePart {
  /** A copy, or undefined if there is none. */
  get<T = unknown>(key: string): Promise<T | undefined>;
  set(key: string, value: unknown): Promise<void>;
  /** Resolves to whether there was one. */
  delete(key: string): Promise<boolean>;
  /** The keys that begin so, sorted by code unit. */
  list(prefix?: string): Promise<string[]>;
  /**
   * Stores what `change` makes of the value, and resolves to that. No other write of this bundle's, in any process,
   * comes in between, so `change` must be quick and cannot itself write. If it throws, nothing changes.
   */
  update<T>(key: string, change: (value: T | undefined) => T | PromiseLike<T>): Promise<T>;
}

/** What a bundle keeps. It goes by the bundle's id, so it outlives updates, and every process and replica has the same. */
export interface BundleStorage extends StoragePart {
  /** A tenant's part, which shares no key with any other. Undefined gives the bundle's own part. */
  scope(name: string | undefined): StoragePart;
  /** The names of the tenants' parts that have anything, sorted. */
  scopes(): Promise<string[]>;
}

/** One step in the list that `<migrations>` exports. */
export interface Migration {
  readonly id: string;
  /** Whether versions that lack this step can still use the data afterwards. Default false. */
  readonly compatible?: boolean;
  up(context: { readonly storage: BundleStorage }): unknown;
}
