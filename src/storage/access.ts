import type { Release } from "../bundle/release.js";

/** Gives a value's new JSON. */
export type Edit = (text: string | undefined) => Promise<string>;

/** The bundle's own part has the scope "". A value is JSON text, so that it is the same at every level of isolation. */
export type StorageRequest =
  | readonly ["get" | "delete", scope: string, key: string]
  | readonly ["set", scope: string, key: string, text: string]
  | readonly ["update", scope: string, key: string, edit: Edit]
  | readonly ["list", scope: string, prefix: string]
  | readonly ["scopes"];

/** How a runtime reaches what its bundles keep. */
export interface DataAccess {
  ask(release: Release, request: StorageRequest): Promise<unknown>;
  /** Makes the bundle's folder, and gives its path. */
  directory(release: Release): string;
}

/** What is known of a migration without its code. */
export interface MigrationName {
  readonly id: string;
  readonly compatible: boolean;
}
