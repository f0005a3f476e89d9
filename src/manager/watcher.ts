import { realpathSync, statSync } from "node:fs";
import { relative, sep } from "node:path";
import { messageOf } from "../errors/errors.js";
import { SETTINGS } from "../store/settings.js";
import { watchPaths } from "../system/watch-paths.js";
import type { Installation } from "./installation.js";

const QUIET = 50;
const POLL = 5000;
const DELETION_GRACE = 1000;

/** Scans when the folders or the settings stir, and on a timer, because no file watcher sees everything. */
export class Watcher {
  readonly #installation: Installation;
  readonly #scan: (deletionGrace: number) => Promise<unknown>;
  readonly #poll: NodeJS.Timeout;
  readonly #stopFollowingSettings: () => void;
  #stopFollowingFiles: (() => Promise<void>) | undefined;
  /** Which folders are being followed, down to their inodes. */
  #followed: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #state: "idle" | "scanning" | "scan again" | "closed" = "idle";

  constructor(installation: Installation, scan: (deletionGrace: number) => Promise<unknown>) {
    this.#installation = installation;
    this.#scan = scan;
    this.#poll = setInterval(() => void this.#run(), POLL);
    this.#stopFollowingSettings = installation.configuration.store.watch(SETTINGS.name, () => this.hint());
    this.#follow();
  }

  hint(delay = QUIET): void {
    clearTimeout(this.#timer);
    if (this.#state !== "closed") this.#timer = setTimeout(() => void this.#run(), delay);
  }

  async close(): Promise<void> {
    this.#state = "closed";
    clearInterval(this.#poll);
    clearTimeout(this.#timer);
    this.#stopFollowingSettings();
    await this.#stopFollowingFiles?.();
  }

  async #run(): Promise<void> {
    if (this.#state === "scanning") this.#state = "scan again";
    if (this.#state !== "idle") return;
    this.#state = "scanning";
    await this.#scan(DELETION_GRACE).catch((err: unknown) => {
      if (this.#state !== "closed")
        this.#installation.registry.logger.error({ err }, `A scan failed: ${messageOf(err)}`);
    });
    const state = this.#state as "scanning" | "scan again" | "closed";
    if (state === "closed") return;
    this.#state = "idle";
    this.#follow();
    if (state === "scan again") this.hint();
    else if (this.#installation.scanner.awaitsDeletion) this.hint(DELETION_GRACE / 4);
  }

  /** A watcher goes deaf when its folder is made again or repointed, so it is replaced then. */
  #follow(): void {
    const { scanner, configuration, registry } = this.#installation;
    const roots = [...scanner.directories, ...scanner.singles];
    const followed = roots.map(identify).join("\n");
    if (followed === this.#followed) return;
    this.#followed = followed;
    void this.#stopFollowingFiles?.();
    // The timer covers what is left out here, which could use up the system's watches.
    const isNoise = (path: string): boolean =>
      path === configuration.stateDirectory ||
      roots.some(
        (root) =>
          path.startsWith(root + sep) && /(^|[/\\])(node_modules|\.git|\.uninstalled-)/.test(relative(root, path)),
      );
    const warn = (err: unknown): void =>
      registry.logger.warn({ err }, `Changes may take ${POLL / 1000} s to be seen: ${messageOf(err)}`);
    this.#stopFollowingFiles = watchPaths(
      roots,
      { ignored: isNoise, ignorePermissionErrors: true },
      () => this.hint(),
      warn,
    );
  }
}

function identify(path: string): string {
  try {
    const stats = statSync(path);
    return stats.isDirectory() ? `${realpathSync(path)} ${stats.ino} ${stats.birthtimeMs}` : path;
  } catch {
    return `${path} missing`;
  }
}
