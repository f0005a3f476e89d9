import type { BundleFiles } from "../../../bundle/bundle-files.js";
import type { Limits } from "../../../bundle/limits.js";
import type { Release } from "../../../bundle/release.js";
import type { Confinement } from "../../../registry/confinement.js";
import type { IsolationLevel } from "../../isolation-level.js";
import type { Frame } from "../protocol/frame.js";

/** Why a runtime has ended. */
export interface Ending {
  /** With `neighbour`, it was not this bundle's doing. */
  readonly cause: "exit" | "memory" | "timeout" | "neighbour";
  /** Follows "The process of … has stopped: ". */
  readonly detail: string;
}

/** The host's end of the connection to one start of a runtime. Making one does not block, and frames may be sent at once. */
export interface Link {
  /** An urgent frame is for a guest that is blocked in a call to the host. The others wait until it is not. */
  send(frame: Frame, isUrgent: boolean): void;
  /** Blocks until something comes, which the listener then does not get. It may give up early. */
  receive(milliseconds: number): Frame | Ending | undefined;
  /** In milliseconds. It stands still while a neighbour keeps the guest from running. */
  clock(): number;
  /** Whether a neighbour keeps the guest from running just now, and so may yet end it. */
  readonly isHeldUp?: boolean;
  /** Whether it keeps the host's process from ending. At first it does not. */
  keepAlive(isNeeded: boolean): void;
  /** In bytes, once it is known. */
  readonly memory: number | undefined;
  /** Ends the runtime, whatever it is doing. Nothing more is heard of it. */
  stop(): Promise<void>;
}

export interface Guest {
  readonly release: Release;
  readonly files: BundleFiles;
  readonly limits: Limits;
  readonly required: readonly { readonly release: Release }[];
}

/** What differs between the levels that isolate. */
export interface Level {
  readonly name: Exclude<IsolationLevel, "none">;
  /** Whether its guests may mean harm, and so each get an `Allowance`. */
  readonly isUntrusted?: boolean;
  /** Throws why that bundle cannot run at this level. It runs no code. */
  check?(guest: Guest): void;
  /** Undefined if the bundle may act on the host's origin. `root` is the host's. */
  confine?(guest: Guest, root: string): Confinement | undefined;
  connect(guest: Guest, listener: (event: Frame | Ending) => void): Link;
  /** Throws `PERMISSION_DENIED` unless the bundle may import that shared module, load that host class, or use that point or its storage. */
  permit?(guest: Guest, kind: "module" | "class" | "point" | "storage", name: string): void;
  /** Further functions that the guest can call in the host, by `host.service(name, …)`. `stopped` fires when its runtime ends. */
  services?(guest: Guest, stopped: AbortSignal): Readonly<Record<string, (...args: never[]) => unknown>>;
}
