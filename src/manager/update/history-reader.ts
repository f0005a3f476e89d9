import { dirname } from "node:path";
import type { Release } from "../../bundle/release.js";
import type { ResolveInput } from "../../resolve/bundle-versions.js";
import { unmetByHost } from "../../resolve/host-requirements.js";
import { isPresent } from "../../resolve/plan.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import type { ScanRequest } from "../../sources/scan/scanner.js";
import type { CopyOptions } from "../../store/copies.js";
import { releaseOfCopy } from "../../store/copies.js";
import type { GoodCopy, History } from "../../store/history.js";
import type { CrashGuard } from "./crash-guard.js";
import { levelsFor, recordedLevels } from "./current-levels.js";
import { hostClassFinder } from "./host-classes.js";
import { historyFor, withoutDeleted } from "./host-history.js";
import type { HostState } from "./host-state.js";
import type { Snapshot } from "./snapshot.js";

interface Parts extends HostState {
  readonly crashGuard: CrashGuard;
}

/** Tells steps 1 and 3 what the stored state means for this host. */
export class HistoryReader {
  readonly #parts: Parts;
  #view: { readonly of: readonly unknown[]; readonly history: History } | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async refresh(): Promise<void> {
    await Promise.all([this.#parts.history.refresh(), this.#parts.retained.refresh()]);
  }

  scanRequest(deletionGrace: number): ScanRequest {
    const { scanner, settings, retained } = this.#parts;
    const { bundles } = withoutDeleted(this.#history, retained.value, []);
    const formerPaths = new Set(Array.from(bundles.values(), ({ file }) => file));
    return {
      ignored: settings.value.ignored.map((path) => scanner.relocate(path)),
      formerPaths,
      mountPoints: retained.value.mountPoints,
      isKnownId: (id) => this.isKnownId(id),
      deletionGrace,
    };
  }

  /** Whether a bundle has run under this id, or has been switched by it. */
  isKnownId(id: string): boolean {
    return this.#parts.settings.value.enabled.has(id) || Boolean(this.#history.bundles.get(id)?.copies.length);
  }

  /** By bundle: the folder that it was in, or its own path, if that is away. */
  away(): Map<string, string> {
    const { scanner, retained } = this.#parts;
    const entries = scanner.away.size > 0 ? [...this.#history.bundles] : [];
    return new Map(
      entries.flatMap(([id, { file }]) => {
        const place = [dirname(file), file].find((path) => scanner.away.has(path));
        return place === undefined || retained.value.bundles.get(id)?.vanished ? [] : [[id, place] as const];
      }),
    );
  }

  /** What step 3 decides from. */
  async resolveInput(
    files: readonly ExtensionsFile[],
    { settings, isolation }: Pick<ResolveInput, "settings" | "isolation">,
    before: Snapshot | undefined,
  ): Promise<ResolveInput> {
    const { configuration } = this.#parts;
    const retained = this.#parts.retained.value;
    const history = withoutDeleted(this.#history, retained, files);
    const crashed = this.#parts.crashGuard.refused;
    const find = copyFinder(files, before, configuration);
    const fallbacks = new Map<string, Release[]>();
    const currentReleases = new Map<string, Release>();
    for (const id of new Set([...history.bundles.keys(), ...(before?.running.keys() ?? [])])) {
      const entry = history.bundles.get(id);
      const rolledBack = settings.rolledBack.get(id) ?? [];
      const live = before?.resolution.chosen.get(id);
      const releases = live && !rolledBack.includes(live.hash) && !crashed.has(`${id} ${live.hash}`) ? [live] : [];
      const liveIsEnough = releases.length > 0 && before?.untried.get(id)?.length === 0;
      for (const copy of liveIsEnough ? [] : (entry?.copies ?? [])) {
        if (rolledBack.includes(copy.hash) || crashed.has(`${id} ${copy.hash}`)) continue;
        const release = copy.hash === live?.hash ? undefined : await find(id, copy);
        if (release) releases.push(release);
        // Earlier ones are needed only if this was partly tried, or ran on a host of another version.
        if (copy.untried.length === 0 && !(release && unmetByHost(release, configuration))) break;
      }
      fallbacks.set(id, releases);
      // One that comes back is as it was when it left.
      const wasHere = before && (live || isPresent(id, before));
      const current = wasHere ? live : entry?.active && entry.copies[0] && (await find(id, entry.copies[0]));
      if (current) currentReleases.set(id, current);
    }
    const { autoInstall, trustedKeys, heldBack } = configuration;
    const recorded = await recordedLevels(configuration, this.#parts.levelsRecord);
    return {
      files,
      settings,
      history,
      retained,
      crashed,
      away: this.away(),
      fallbacks,
      currentReleases,
      autoInstall,
      isolation,
      levels: levelsFor(configuration, isolation, recorded),
      hostClassesOf: hostClassFinder(configuration, recorded),
      trustedKeys,
      heldBack,
    };
  }

  get #history(): History {
    const { configuration, scanner, history, retained } = this.#parts;
    const of = [history.value, retained.value, scanner.sources.length];
    if (!this.#view?.of.every((part, index) => part === of[index])) {
      const host = { version: configuration.version, relocate: (path: string) => scanner.relocate(path) };
      this.#view = { of, history: historyFor(history.value, retained.value, host) };
    }
    return this.#view.history;
  }
}

/** A copy is read only if no file, and no earlier update, has its content. */
function copyFinder(
  files: readonly ExtensionsFile[],
  before: Snapshot | undefined,
  options: CopyOptions,
): (id: string, copy: GoodCopy) => Promise<Release | undefined> {
  let known: Map<string, Release> | undefined;
  return async (id, copy) => {
    known ??= new Map(
      [...(before?.input.fallbacks.values() ?? []), files.flatMap((file) => file.release ?? [])]
        .flat()
        .map((release) => [`${release.id} ${release.hash}`, release]),
    );
    const release = known.get(`${id} ${copy.hash}`) ?? (await releaseOfCopy(id, copy, options));
    if (!release) return undefined;
    known.set(`${id} ${copy.hash}`, release);
    const same = release.file === copy.file && release.version === copy.version;
    return same ? release : { ...release, file: copy.file, version: copy.version };
  };
}
