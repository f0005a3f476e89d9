import type { Limits } from "../bundle/limits.js";
import type { BundleKind, Reading } from "../bundle/read-bundle.js";
import type { Problem } from "../errors/errors.js";
import type { Upload } from "../store/store.js";
import type { DocumentChange } from "../store/stored-document.js";
import type { Bytes } from "../system/bytes.js";
import type { Stamp } from "./stamp.js";

/** Something that may be a bundle. It has been looked at, not read. */
export interface SourceEntry {
  /** Names it in settings, history and messages. */
  readonly path: string;
  /** Where that is not a path on this machine. */
  readonly uri?: string;
  readonly kind: BundleKind;
  readonly stamp: Stamp;
  /** Why it cannot even be looked at. */
  readonly problems?: readonly Problem[];
}

export interface ListRequest {
  readonly ignored: readonly string[];
  /** Whether a path has held a bundle. Whatever is there now is then a broken update, and not something else. */
  isExpected(path: string): boolean;
  /** Whether a folder has bundles that were never deleted. */
  hasHeld(folder: string): boolean;
  /** The folders that were volumes of their own. */
  readonly mountPoints: readonly string[];
}

/** A place that bundles come from. The scanner validates, hashes and copies whatever one gives. */
export interface Source {
  readonly kind: "uri" | "file" | "uploads" | "folder";
  /** Its path, or whatever else tells it from the others of its kind. */
  readonly location: string;
  /** What was wrong at the latest `list`, if that resolved. */
  readonly problems?: readonly Problem[];
  /** At the latest `list` the place itself was gone, which does not mean that its bundles were deleted. */
  readonly isAway?: boolean;
  /** The bundles that the latest `list` could not reach, although nobody has deleted them. */
  readonly awayPaths?: readonly string[];
  /** Whether it was a volume of its own at the latest `list`. Undefined if that could not be told. */
  readonly isMountPoint?: boolean;
  /** Called by every scan. Rejecting means that it cannot tell, so what it listed before stays. */
  list(request: ListRequest): Promise<SourceEntry[]>;
  /** A zip, or the XML of a lone manifest. It, or its last piece, rejects if the entry has changed since it was listed. */
  read(entry: SourceEntry): Promise<Reading>;
  /** Tells when `list` may give something else. The hints need not be complete, because the host also polls. */
  watch?(listener: () => void, onError: (error: unknown) => void): () => Promise<void>;
  /** Durably adds a bundle that has been tried, as `<location>/<name>`, and changes the settings: both or neither. */
  put?(upload: Upload, bytes: Bytes, settings: DocumentChange): Promise<void>;
  remove?(path: string): Promise<void>;
}

/** What the sources on this machine need to know. */
export interface LocalOptions {
  readonly limits: Limits;
  readonly stateDirectory: string;
  /** A folder that is missing is no problem to the command. */
  readonly passive: boolean;
}
