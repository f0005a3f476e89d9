import type { IsolationLevel, IsolationOption } from "../../bundle/isolation.js";
import type { RuntimeOptions } from "../../runtime/bundle-instance.js";
import type { HostData } from "../../store/host-data.js";
import type { Keyring } from "../../store/keyring.js";
import type { Store } from "../../store/store.js";

/** The options with their defaults, in the form that the manager's parts use. */
export interface Configuration extends RuntimeOptions {
  readonly stateDirectory: string;
  readonly store: Store;
  readonly data: HostData;
  readonly keyring: Keyring;
  readonly scope: ((client: unknown) => unknown) | undefined;
  readonly version: string | undefined;
  readonly baseVersion: string | undefined;
  readonly autoInstall: boolean;
  readonly safeMode: boolean;
  /** Set, if only to none, in the runs of `mortise bisect`. Such a host records nothing. */
  readonly heldBack: ReadonlySet<string> | undefined;
  readonly isolation: IsolationOption | undefined;
  readonly preview: { readonly least: IsolationLevel } | undefined;
  readonly passive: boolean;
  readonly trustedKeys: readonly string[] | undefined;
}
