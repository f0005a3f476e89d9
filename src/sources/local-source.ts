import { existsSync, lstatSync, realpathSync, statSync } from "node:fs";
import { lstat, rm } from "node:fs/promises";
import { basename, dirname, join, relative, sep } from "node:path";
import type { Reading } from "../bundle/read-bundle.js";
import { openBundle } from "../bundle/read-bundle.js";
import { MortiseError } from "../errors/errors.js";
import { ifAbsent, unlessAbsent, writeFailed } from "../system/durable-file.js";
import { move } from "../system/move.js";
import { watchPaths } from "../system/watch-paths.js";
import { entryAt } from "./local-entry.js";
import type { ListRequest, LocalOptions, Source, SourceEntry } from "./source.js";

/** The timer covers these, which could use up the system's watches. */
const UNWATCHED = /(^|[/\\])(node_modules|\.git|\.uninstalled-)/;

/** What a folder of bundles and a single bundle on this machine have in common. */
export abstract class LocalSource implements Source {
  abstract readonly kind: Source["kind"];
  readonly location: string;
  protected readonly options: LocalOptions;
  awayPaths: string[] = [];
  #renewWatch: (() => void) | undefined;

  constructor(location: string, options: LocalOptions) {
    this.location = location;
    this.options = options;
  }

  protected abstract paths(request: ListRequest): string[] | Promise<string[]>;

  async list(request: ListRequest): Promise<SourceEntry[]> {
    const { ignored, isExpected } = request;
    this.#renewWatch?.();
    const entries: SourceEntry[] = [];
    this.awayPaths = [];
    for (const path of await this.paths(request)) {
      if (ignored.includes(path)) continue;
      const entry = await entryAt(path, path === this.location || isExpected(path), this.options.limits);
      if (entry) entries.push(entry);
      else if (isExpected(path) && this.#isOutOfReach(path)) this.awayPaths.push(path);
    }
    return entries;
  }

  /** A link that leads nowhere, or a single bundle whose folder is missing. */
  #isOutOfReach(path: string): boolean {
    if (existsSync(path)) return false;
    return unlessAbsent(() => lstatSync(path)) !== undefined || (this.kind === "file" && !existsSync(dirname(path)));
  }

  async read({ path, kind, stamp }: SourceEntry): Promise<Reading> {
    const confirm = async (): Promise<void> => {
      if ((await entryAt(path, true, this.options.limits))?.stamp.value === stamp.value) return;
      const reason = "It changed while it was read, and is taken once it is still.";
      throw new MortiseError("FILE_UNREADABLE", reason, { file: path });
    };
    const reading = await openBundle(path, kind, this.options.limits);
    if (reading instanceof Uint8Array) return confirm().then(() => reading);
    return (async function* () {
      yield* reading;
      await confirm();
    })();
  }

  watch(listener: () => void, onError: (error: unknown) => void): () => Promise<void> {
    const { location, options } = this;
    const ignored = (path: string): boolean =>
      path === options.stateDirectory || (path.startsWith(location + sep) && UNWATCHED.test(relative(location, path)));
    let watched: string | undefined;
    let stop = async (): Promise<void> => {};
    // A watcher hears nothing once its folder is made again or repointed, so it is replaced then.
    this.#renewWatch = () => {
      const found = identify(location);
      if (found === watched) return;
      watched = found;
      void stop();
      stop = watchPaths([location], { ignored, ignorePermissionErrors: true }, listener, onError);
    };
    this.#renewWatch();
    return () => {
      this.#renewWatch = undefined;
      return stop();
    };
  }

  /** A folder may be someone's only copy of their source, so it is hidden rather than deleted. */
  async remove(path: string): Promise<void> {
    try {
      const stats = await lstat(path).catch(ifAbsent);
      if (stats?.isDirectory()) await move(path, join(dirname(path), `.uninstalled-${basename(path)}-${Date.now()}`));
      else await rm(path, { force: true });
    } catch (error) {
      throw writeFailed(error, path);
    }
  }
}

/** One zip, jar, XML file or folder. */
export class FileSource extends LocalSource {
  readonly kind = "file";

  protected paths(): string[] {
    return [this.location];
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
