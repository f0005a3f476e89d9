import { dirname } from "node:path";
import { setImmediate } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Inspection } from "../../bundle/inspect.js";
import { readableOf } from "../../bundle/inspect.js";
import { unreadable } from "../../bundle/read-bundle.js";
import type { Release } from "../../bundle/release.js";
import type { Problem } from "../../errors/errors.js";
import { problemsOf, warning } from "../../errors/errors.js";
import { SMALL_FILE } from "../../system/durable-file.js";
import { Relocator } from "../relocate.js";
import type { ListRequest, LocalOptions, Source, SourceEntry } from "../source.js";
import type { FileStatus } from "./extensions-file.js";
import { ExtensionsFile } from "./extensions-file.js";
import type { CachedFile } from "./scan-cache.js";
import { ScanCache } from "./scan-cache.js";
import type { Staged, StageOptions } from "./stage.js";
import { stageEntry } from "./stage.js";

/** So many small files may wait for their copies to reach the disk while the next ones are read. */
const STAGED_AT_ONCE = 64;

/** Of sources that list one path, the one whose kind comes first here has it. */
const KINDS: readonly Source["kind"][] = ["uri", "file", "uploads", "folder"];

const OUT_OF_REACH =
  "What this path leads to is missing, so it does not run. Its last good copies are kept until it is back.";

export interface ScanRequest {
  readonly ignored: readonly string[];
  /** Paths that held a bundle before this process started. */
  readonly formerPaths: ReadonlySet<string>;
  readonly mountPoints: readonly string[];
  /** Whether a bundle has run under an id, which it then keeps. */
  isKnownId(id: string): boolean;
  /** How long a file must stay away before it counts as deleted. */
  readonly deletionGrace: number;
}

/** An entry that is new, or has changed since it was staged. */
export interface ChangedEntry {
  readonly source: Source;
  readonly entry: SourceEntry;
}

interface Tracked {
  readonly file: ExtensionsFile;
  stamp: string;
  source: Source;
  /** The stamp cannot vouch for the content, so the next scan reads it again. */
  doubtful: boolean;
  missingSince?: number;
}

/** Steps 1 and 2: finds what has changed in the sources, and stages it. */
export class Scanner {
  readonly sources: Source[] = [];
  /** Of the sources, in the latest scan. */
  problems: Problem[] = [];
  /** The places that the latest scan could not look into. */
  away: ReadonlySet<string> = new Set();
  counts: Record<FileStatus, number> = { new: 0, modified: 0, unmodified: 0, deleted: 0 };
  readonly #options: StageOptions;
  readonly #tracked = new Map<string, Tracked>();
  readonly #cache: ScanCache;
  #relocator = new Relocator([], []);
  #isKnownId: ScanRequest["isKnownId"] | undefined;
  #cached: Map<string, CachedFile> | undefined;
  /** A file has been read since the cache was. */
  #cacheIsBehind = false;

  constructor(options: StageOptions & LocalOptions) {
    this.#options = options;
    this.#cache = new ScanCache(options);
  }

  get files(): ExtensionsFile[] {
    return Array.from(this.#tracked.values(), ({ file }) => file);
  }

  /** Whether another scan is due soon, to confirm a deletion. */
  get awaitsDeletion(): boolean {
    return [...this.#tracked.values()].some(({ missingSince, file }) => missingSince && file.status !== "deleted");
  }

  /** Adding a place again changes nothing, except that a URI's newer reading takes the place of the older. */
  add(source: Source): void {
    const at = this.sources.findIndex(({ kind, location }) => kind === source.kind && location === source.location);
    if (at < 0) this.sources.push(source);
    else if (source.kind === "uri") this.sources[at] = source;
    this.#relocator = new Relocator(this.locations("folder", "uploads"), this.locations("file"));
  }

  /** Where a path that the settings or the history hold is today. */
  relocate(path: string): string {
    return this.#relocator.relocate(path);
  }

  locations(...kinds: Source["kind"][]): string[] {
    return this.sources.filter(({ kind }) => kinds.includes(kind)).map(({ location }) => location);
  }

  get(path: string): ExtensionsFile | undefined {
    return this.#tracked.get(path)?.file;
  }

  sourceOf(path: string): Source | undefined {
    return this.#tracked.get(path)?.source;
  }

  /** Sets `counts`. */
  count(): void {
    this.counts = { new: 0, modified: 0, unmodified: 0, deleted: 0 };
    for (const { file } of this.#tracked.values()) this.counts[file.status]++;
  }

  /** Called once a file has been registered as it is. */
  settle(file: ExtensionsFile): void {
    if (file.status !== "deleted") file.status = "unmodified";
    else if (this.get(file.path) === file) this.#tracked.delete(file.path);
  }

  /** Has the next scan take these as modified, of the files that a processor refused. Returns whether there are any. */
  retryRefused(which: (release: Release) => boolean | undefined): boolean {
    let found = false;
    for (const tracked of this.#tracked.values()) {
      const { release, isValid } = tracked.file;
      if (isValid || !release || !which(release)) continue;
      tracked.stamp = "";
      found = true;
    }
    return found;
  }

  /** Step 1. It reads no bundle, and marks those that are gone as deleted. */
  async scan({ ignored, formerPaths, mountPoints, isKnownId, deletionGrace }: ScanRequest): Promise<ChangedEntry[]> {
    this.#isKnownId = isKnownId;
    const request: ListRequest = {
      ignored,
      mountPoints,
      isExpected: (path) => this.#tracked.has(path) || formerPaths.has(path),
      hasHeld: (folder) => [...formerPaths].some((path) => dirname(path) === folder),
    };
    const [present, unlisted] = [new Set<string>(), new Set<Source>()];
    const changed: ChangedEntry[] = [];
    const problems: Problem[] = [];
    for (const source of this.sources.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind))) {
      const entries = await source.list(request).catch((error: unknown) => {
        unlisted.add(source);
        problems.push(...problemsOf(unreadable(error, source.location)));
      });
      if (entries) problems.push(...(source.problems ?? []));
      for (const entry of entries ?? []) {
        if (present.has(entry.path)) continue;
        present.add(entry.path);
        const tracked = this.#tracked.get(entry.path);
        if (tracked) tracked.source = source;
        if (tracked?.stamp !== entry.stamp.value || tracked.doubtful || tracked.file.status === "deleted")
          changed.push({ source, entry });
      }
    }
    const awayPaths = this.sources.flatMap((source) => source.awayPaths ?? []);
    this.problems = [...problems, ...awayPaths.map((file) => warning("FILE_UNREADABLE", OUT_OF_REACH, { file }))];
    const away = this.sources.filter((source) => unlisted.has(source) || source.isAway || source.problems?.length);
    this.away = new Set([...away.map(({ location }) => location), ...awayPaths]);
    const now = performance.now();
    for (const [path, tracked] of this.#tracked) {
      const there = present.has(path) || unlisted.has(tracked.source);
      tracked.missingSince = there ? undefined : (tracked.missingSince ?? now);
      const grace = ignored.includes(path) ? 0 : deletionGrace;
      if (tracked.missingSince && now - tracked.missingSince >= grace) tracked.file.status = "deleted";
    }
    return changed;
  }

  /** Step 2. Each entry is among `files` afterwards, readable or not. */
  async stage(changed: readonly ChangedEntry[]): Promise<void> {
    this.#cached ??= await this.#cache.load();
    const copies = this.#cached.size > 0 ? await this.#options.store.listCopies() : new Set<string>();
    const cached = this.#cached;
    // Recorded in the order of listing, not in the order that copies happen to be written.
    const underWay: (readonly [ChangedEntry, Promise<Staged>])[] = [];
    const finish = async (leaving: number): Promise<void> => {
      for (const [change, staged] of underWay.splice(0, underWay.length - leaving)) this.#record(change, await staged);
    };
    for (const change of changed) {
      const { path, stamp } = change.entry;
      const known = cached.get(path);
      if (known?.stamp === stamp.value && copies.has(known.hash)) {
        if (underWay.length > 0) await finish(0);
        this.#record(change, { inspection: known, retry: false });
        cached.delete(path);
        continue;
      }
      this.#cacheIsBehind = true;
      underWay.push([change, stageEntry(change.source, change.entry, this.#options)]);
      await setImmediate();
      const small = (stamp.size ?? SMALL_FILE) < SMALL_FILE;
      if (!small || underWay.length > STAGED_AT_ONCE) await finish(small ? STAGED_AT_ONCE : 0);
    }
    await finish(0);
  }

  async saveCache(): Promise<void> {
    if (!this.#cacheIsBehind) return;
    const files: [string, CachedFile][] = [];
    for (const [path, { file, stamp, doubtful }] of this.#tracked) {
      if (file.release && !doubtful) files.push([path, { stamp, ...readableOf(file.release) }]);
    }
    await this.#cache.save(files);
    this.#cacheIsBehind = false;
  }

  #record({ source, entry }: ChangedEntry, { inspection, retry }: Staged): void {
    const { path, stamp } = entry;
    const tracked = this.#tracked.get(path);
    const former = tracked?.file;
    const doubtful = retry || stamp.fresh;
    if (tracked?.stamp === stamp.value && former?.status !== "deleted" && readsTheSame(tracked.file, inspection)) {
      tracked.doubtful = doubtful;
      return;
    }
    const file = new ExtensionsFile(entry, inspection, this.#options, this.#isKnownId);
    file.formerId = former?.release?.id ?? former?.formerId;
    if (former && former.status !== "new") file.status = "modified";
    this.#tracked.set(path, { file, source, stamp: stamp.value, doubtful });
  }
}

function readsTheSame(file: ExtensionsFile, inspection: Inspection): boolean {
  return inspection.hash === undefined
    ? isDeepStrictEqual(inspection.problems[0], file.errors[0])
    : inspection.hash === file.hash;
}
