import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { Inspection } from "../../bundle/inspect.js";
import { type MortiseError, type Problem, problemsOf, warning } from "../../errors/errors.js";
import type { Configuration } from "../../manager/options.js";
import { SMALL_FILE } from "../../system/durable-file.js";
import { entryAt, listDirectory, type SourceEntry } from "../local-entry.js";
import { ExtensionsFile } from "./extensions-file.js";
import { type CachedFile, ScanCache } from "./scan-cache.js";
import { isForeignXml, type Staged, stageFile } from "./stage.js";

/** So many small files may wait for their copies to reach the disk while the next ones are read. */
const STAGED_AT_ONCE = 64;

export interface ScanRequest {
  readonly ignored: readonly string[];
  /** Paths that held a bundle before this process started. */
  readonly formerPaths: ReadonlySet<string>;
  /** How long a file must stay away before it counts as deleted. */
  readonly deletionGrace: number;
  /** Called before any copy is made or relied on. */
  beforeStaging(): Promise<void>;
}

interface Tracked {
  readonly file: ExtensionsFile;
  readonly stamp: string;
  /** The stamp cannot vouch for the content, so the next scan reads it again. */
  doubtful: boolean;
  missingSince?: number;
}

/** Steps 1 and 2: finds what has changed in the folders, and stages it. */
export class Scanner {
  readonly directories = new Set<string>();
  /** Files added one by one. */
  readonly singles = new Set<string>();
  /** Folders that were missing or could not be listed in the latest scan. */
  problems: Problem[] = [];
  readonly #configuration: Configuration;
  readonly #tracked = new Map<string, Tracked>();
  /** Added by URI, and never read again. */
  readonly #fixed = new Set<string>();
  readonly #cache: ScanCache;
  #cached: Map<string, CachedFile> | undefined;
  /** A file has been read since the cache was. */
  #cacheIsBehind = false;

  constructor(configuration: Configuration) {
    this.#configuration = configuration;
    this.#cache = new ScanCache(configuration);
  }

  get files(): ExtensionsFile[] {
    return Array.from(this.#tracked.values(), ({ file }) => file);
  }

  /** Whether another scan is due soon, to confirm a deletion. */
  get awaitsDeletion(): boolean {
    return [...this.#tracked.values()].some(
      ({ missingSince, file }) => missingSince !== undefined && file.status !== "deleted",
    );
  }

  get(path: string): ExtensionsFile | undefined {
    return this.#tracked.get(path)?.file;
  }

  addFixed(file: ExtensionsFile): void {
    this.#fixed.add(file.path);
    this.#track(file, "", false);
  }

  /** Called once a file has been registered as it is. */
  settle(file: ExtensionsFile): void {
    if (file.status !== "deleted") file.status = "unmodified";
    else if (this.get(file.path) === file) this.#tracked.delete(file.path);
  }

  isFixed(path: string): boolean {
    return this.#fixed.has(path);
  }

  async scan(request: ScanRequest): Promise<void> {
    const { paths, unlisted } = this.#list(request.ignored);
    const present = new Set(this.#fixed);
    const changed: SourceEntry[] = [];
    for (const path of paths) {
      const tracked = this.#tracked.get(path);
      const expected = tracked !== undefined || this.singles.has(path) || request.formerPaths.has(path);
      const entry = await entryAt(path, expected, this.#configuration.limits);
      if (!entry || (!expected && isForeignXml(entry))) continue;
      present.add(path);
      if (tracked?.stamp !== entry.stamp.value || tracked.doubtful || tracked.file.status === "deleted")
        changed.push(entry);
    }
    if (changed.length > 0) await this.#stageAll(changed, request);
    for (const [path, tracked] of this.#tracked) {
      const there = present.has(path) || unlisted.has(dirname(path));
      tracked.missingSince = there ? undefined : (tracked.missingSince ?? performance.now());
      const grace = request.ignored.includes(path) ? 0 : request.deletionGrace;
      if (tracked.missingSince !== undefined && performance.now() - tracked.missingSince >= grace)
        tracked.file.status = "deleted";
    }
  }

  async saveCache(): Promise<void> {
    if (!this.#cacheIsBehind) return;
    const files: [string, CachedFile][] = [];
    for (const [path, { file, stamp, doubtful }] of this.#tracked) {
      if (!file.release || doubtful || !stamp) continue;
      const { hash, manifest, entry, signature, metaPaths } = file.release;
      files.push([path, { stamp, hash, manifest, entry, signature, metaPaths }]);
    }
    await this.#cache.save(files);
    this.#cacheIsBehind = false;
  }

  #list(ignored: readonly string[]): { paths: Set<string>; unlisted: Set<string> } {
    const paths = new Set(this.singles);
    const unlisted = new Set<string>();
    this.problems = [];
    for (const directory of this.directories) {
      try {
        for (const path of listDirectory(directory)) paths.add(path);
        if (existsSync(directory) || this.#configuration.passive) continue;
        const reason =
          "The folder is missing, so its bundles do not run. Their last good copies are kept until it is back.";
        this.problems.push(warning("FILE_UNREADABLE", reason, { file: directory }));
      } catch (error) {
        unlisted.add(directory);
        this.problems.push(...problemsOf(error as MortiseError));
      }
    }
    for (const path of [...ignored, ...this.#fixed]) paths.delete(path);
    return { paths, unlisted };
  }

  async #stageAll(changed: readonly SourceEntry[], request: ScanRequest): Promise<void> {
    await request.beforeStaging();
    this.#cached ??= await this.#cache.load();
    const copies = this.#cached.size > 0 ? await this.#configuration.store.listCopies() : new Set<string>();
    const cached = this.#cached;
    // Recorded in the folder's order, not in the order that copies happen to be written.
    const underWay: (readonly [SourceEntry, Promise<Staged>])[] = [];
    const finish = async (leaving: number): Promise<void> => {
      for (const [entry, staged] of underWay.splice(0, underWay.length - leaving)) this.#record(entry, await staged);
    };
    for (const entry of changed) {
      const { path, kind, stamp } = entry;
      const known = cached.get(path);
      if (known?.stamp === stamp.value && copies.has(known.hash)) {
        if (underWay.length > 0) await finish(0);
        this.#record(entry, { inspection: known, retry: false });
        cached.delete(path);
        continue;
      }
      this.#cacheIsBehind = true;
      underWay.push([entry, stageFile(entry, this.#configuration)]);
      await setImmediate();
      const small = kind !== "folder" && Number.parseInt(stamp.value, 10) < SMALL_FILE;
      if (!small || underWay.length > STAGED_AT_ONCE) await finish(small ? STAGED_AT_ONCE : 0);
    }
    await finish(0);
  }

  #record(entry: SourceEntry, { inspection, retry }: Staged): void {
    const { path, stamp } = entry;
    const tracked = this.#tracked.get(path);
    const doubtful = retry || stamp.fresh;
    if (tracked?.stamp === stamp.value && tracked.file.status !== "deleted" && readsTheSame(tracked.file, inspection))
      tracked.doubtful = doubtful;
    else this.#track(new ExtensionsFile(entry, inspection, this.#configuration), stamp.value, doubtful);
  }

  #track(file: ExtensionsFile, stamp: string, doubtful: boolean): void {
    const former = this.get(file.path);
    file.formerId = former?.release?.id ?? former?.formerId;
    if (former && former.status !== "new") file.status = "modified";
    this.#tracked.set(file.path, { file, stamp, doubtful });
  }
}

function readsTheSame(file: ExtensionsFile, inspection: Inspection): boolean {
  if (inspection.hash !== undefined) return inspection.hash === file.hash;
  return inspection.problems[0]?.message === file.errors[0]?.message;
}
