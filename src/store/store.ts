import type { Undo } from "../async/emitter.js";
import type { CopyLocation } from "../bundle/bundle-files.js";
import type { Problem } from "../errors/errors.js";
import type { GoodCopy } from "./history.js";

/** A bundle that `installFile` has tried. */
export interface Upload {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly bundleId: string;
  readonly hash: string;
  /** The versions that ran before it, the latest first. The store has their copies. */
  readonly earlier: readonly Omit<GoodCopy, "file">[];
}

/** A folder of bundles that a store keeps the same on every machine. It takes what is uploaded. */
export interface StoreFolder {
  readonly directory: string;
  /** Why the latest `refresh` failed. */
  readonly problem: Problem | undefined;
  /** Brings the folder up to date, before each scan. It never rejects. */
  refresh(): Promise<void>;
  put(upload: Upload): Promise<void>;
  /**
   * Does `put`, and what `Store.update("settings", editSettings)` does, in one transaction. Without it the settings are
   * written first, and put back if `put` fails. `pieces` gives `upload.bytes` without holding them all in memory.
   */
  putWithSettings?(
    upload: Upload,
    editSettings: (text: string | undefined) => string,
    pieces: () => Iterable<Uint8Array>,
  ): Promise<void>;
  remove(name: string): Promise<void>;
}

/** Where settings and copies are kept. Several hosts and commands may use one store at the same time. */
export interface Store {
  /** Only a store that is shared between machines has one. */
  readonly folder?: StoreFolder;

  /** The text of a named document, or undefined if there is none. */
  read(name: string): Promise<string | undefined>;
  /**
   * Replaces a document with what `edit` makes of it. No other update comes between the read and the write, and
   * the new text is durable when this resolves. `edit` may be called more than once; if it throws, nothing changes.
   */
  update(name: string, edit: (text: string | undefined) => string): Promise<void>;
  /** What to call a document in a message. */
  describe(name: string): string;
  /** Tells when a document may have changed. The hints need not be complete, because the host also polls. */
  watch(name: string, listener: () => void): Undo;

  /** Keeps a bundle's bytes durably under its content hash. */
  putCopy(hash: string, bytes: Uint8Array): Promise<void>;
  /** The same for a bundle of many megabytes, which without this is read into memory for `putCopy`. */
  putLargeCopy?(hash: string, pieces: () => Iterable<Uint8Array>): Promise<void>;
  listCopies(): Promise<Set<string>>;
  /** Makes a copy available on this machine. */
  locateCopy(hash: string): Promise<CopyLocation>;
  /** Says which copies this user of the store needs, in place of what it said before. */
  hold(hashes: readonly string[] | "all"): Promise<void>;
  /**
   * Deletes the copies that nobody holds and that `keep` does not list. No update comes between the two.
   * If `keep` gives undefined, nothing is deleted.
   */
  prune(keep: () => Promise<Iterable<string> | undefined>): Promise<void>;

  /** Says how this host is doing, in place of what it said before. It lasts as long as the host does. */
  report(text: string): Promise<void>;
  /** What each live host last said, the latest first. */
  listReports(): Promise<string[]>;
  /** Gives up this user's hold and report. */
  close(): Promise<void>;
}
