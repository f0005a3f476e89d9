import type { Undo } from "../async/emitter.js";
import type { Logger } from "../errors/logger.js";
import type { About } from "./about.js";
import type { BundleStorage } from "./bundle-storage.js";
import type { PointUser } from "./point-user.js";

/** One loaded version of a bundle, as its own code and the host see it. */
export interface Bundle extends PointUser {
  readonly id: string;
  readonly version: string | undefined;
  /** Of all its content. */
  readonly hash: string;
  readonly about: About;
  /** The URL path of its resources: `<root>/extensions/<id>`. */
  readonly home: string;
  readonly logger: Logger;
  readonly storage: BundleStorage;
  /** A folder on this machine that outlives updates. It is made when this is read. A sandbox has none. */
  readonly dataDirectory: string;
  /** Fires when this version is unloaded, after the calls under way have ended. */
  readonly signal: AbortSignal;
  /** Clean-up for when this version is unloaded. The latest runs first. After the unload, it runs at once. */
  onUnload(cleanUp: () => unknown): Undo;
  /** Marks work under way. Unloading waits for the undo, up to `limits.unloadTimeout`. */
  hold(): Undo;
  /** Where one of its files is on disk, or undefined. `path` is matched against its files, never resolved. */
  locate(path: string): string | undefined;
  /** What a class name in its manifest stands for. This runs its code. */
  load(name: string): unknown;
}
