import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Release } from "../../bundle/release.js";
import type { BundleVersions, ResolveInput } from "../../resolve/bundle-versions.js";
import { isTransient } from "../../resolve/failures.js";
import { claimsOf } from "../../resolve/missing.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import { releaseOfCopy } from "../../store/copies.js";
import { type BundleHistory, fallbackCopies, type GoodCopy, type History, KEPT_COPIES } from "../../store/history.js";
import type { Settings } from "../../store/settings.js";
import type { StoredDocument } from "../../store/stored-document.js";
import type { Configuration } from "./configuration.js";
import type { Snapshot } from "./snapshot.js";

/** One bundle as this process sees it. Other processes may know more of its earlier copies. */
interface Entry extends Omit<BundleHistory, "copies" | "parameters" | "active"> {
  readonly running?: { readonly copy: GoodCopy; readonly parameters: Settings["parameters"] };
}

/** Keeps the history: what has run and what has failed, and so what each bundle can fall back on. */
export class HistoryKeeper {
  readonly document: StoredDocument<History>;
  readonly #configuration: Configuration;
  /** Only what changed here is written, so that hosts which share a store do not undo each other's records. */
  #recorded = new Map<string, Entry>();

  constructor(document: StoredDocument<History>, configuration: Configuration) {
    this.#configuration = configuration;
    this.document = document;
  }

  /** What step 3 decides from. */
  async resolveInput(
    files: readonly ExtensionsFile[],
    settings: Settings,
    before: Snapshot | undefined,
  ): Promise<ResolveInput> {
    const history = this.document.value;
    let known: Map<string, Release> | undefined;
    const find = async (id: string, copy: GoodCopy): Promise<Release | undefined> => {
      known ??= new Map(
        [...(before?.input.fallbacks.values() ?? []), files.flatMap((file) => file.release ?? [])]
          .flat()
          .map((release) => [`${release.id} ${release.hash}`, release]),
      );
      const release = known.get(`${id} ${copy.hash}`);
      if (!release) return releaseOfCopy(id, copy, this.#configuration);
      const same = release.file === copy.file && release.version === copy.version;
      return same ? release : { ...release, file: copy.file, version: copy.version };
    };

    const fallbacks = new Map<string, Release[]>();
    const currentReleases = new Map<string, Release>();
    for (const id of new Set([...history.bundles.keys(), ...(before?.running.keys() ?? [])])) {
      const entry = history.bundles.get(id);
      const rolledBack = settings.rolledBack.get(id) ?? [];
      const live = before?.resolution.chosen.get(id);
      const releases = live && !rolledBack.includes(live.hash) ? [live] : [];
      const liveIsEnough = releases.length > 0 && before?.untried.get(id)?.length === 0;
      for (const copy of liveIsEnough ? [] : fallbackCopies(entry, rolledBack)) {
        const release = copy.hash === live?.hash ? undefined : await find(id, copy);
        if (release) releases.push(release);
      }
      fallbacks.set(id, releases);
      const current = before ? live : entry?.active && entry.copies[0] && (await find(id, entry.copies[0]));
      if (current) currentReleases.set(id, current);
    }
    const { autoInstall, trustedKeys } = this.#configuration;
    return { files, settings, history, fallbacks, currentReleases, autoInstall, trustedKeys };
  }

  /** What was in a folder that is `away` is remembered until that folder is back. */
  async record(snapshot: Snapshot, away: readonly (string | undefined)[]): Promise<void> {
    const entries = new Map(
      [...snapshot.bundles.values()].map((versions) => [versions.id, entryOf(versions, snapshot)]),
    );
    const changed = [...entries].filter(
      ([id, entry]) => !isSame(entry, this.#recorded.get(id)) && !this.#isStored(id, entry, snapshot),
    );
    const paths = new Set(snapshot.input.files.map(({ path }) => path));
    // A bundle that is unknown here, but whose file exists, belongs to a folder or a host that this one does not have.
    const gone = [...this.document.value.bundles]
      .filter(([id, { file }]) => !entries.has(id) && (this.#recorded.has(id) || paths.has(file) || !existsSync(file)))
      .flatMap(([id, { file }]) => (away.includes(dirname(file)) ? [] : id));
    const edit = ({ bundles }: History): void => {
      for (const id of gone) bundles.delete(id);
      for (const [id, entry] of changed) {
        const merged = merge(bundles.get(id), entry, snapshot.input.settings.rolledBack.get(id) ?? []);
        if (merged.copies.length + merged.refused.length + merged.claims.length > 0) bundles.set(id, merged);
        else bundles.delete(id);
      }
    };
    // A version that has begun to run is surely news. The rest may only be what the history has already.
    const isNews = changed.some(
      ([id, { running }]) => running && running.copy.hash !== this.document.value.bundles.get(id)?.copies[0]?.hash,
    );
    if (isNews || (changed.length + gone.length > 0 && this.document.differs(edit))) await this.document.update(edit);
    this.#recorded = entries;
  }

  /** The usual case after a restart: it runs as the history says that it did. */
  #isStored(id: string, entry: Entry, { input }: Snapshot): boolean {
    const stored = this.document.value.bundles.get(id);
    const copy = stored?.active && stored.copies[0];
    if (!copy || input.settings.rolledBack.has(id) || stored.refused.length > 0) return false;
    return isSame(entry, {
      file: stored.file,
      refused: [],
      claims: stored.claims,
      running: { copy, parameters: stored.parameters },
    });
  }

  /** The copies that the stored history needs. Undefined if that cannot be told. */
  async neededCopies(): Promise<string[] | undefined> {
    await this.document.refresh();
    if (this.document.problem) return undefined;
    return [...this.document.value.bundles.values()].flatMap(({ copies }) => copies.map(({ hash }) => hash));
  }
}

/** It runs for every bundle on every change, so the deep comparison is kept for the few entries that need it. */
function isSame(a: Entry, b: Entry | undefined): boolean {
  const isPlain = ({ refused, claims, running }: Entry): boolean =>
    running !== undefined &&
    refused.length + claims.length + running.parameters.size + running.copy.untried.length === 0;
  if (!b || !isPlain(a) || !isPlain(b)) return isDeepStrictEqual(a, b);
  const [one, other] = [a.running?.copy, b.running?.copy];
  return a.file === b.file && one?.hash === other?.hash && one?.version === other?.version && one?.file === other?.file;
}

function entryOf(versions: BundleVersions, snapshot: Snapshot): Entry {
  const { id, candidates } = versions;
  const release = snapshot.resolution.chosen.get(id);
  const configured = snapshot.running.get(id);
  const refused = candidates.flatMap((candidate) => {
    const problems = candidate.release && snapshot.failures.of(candidate.release);
    const failure = problems && { hash: candidate.release?.hash as string, problems };
    return failure && !isTransient({ id, ...failure }) ? failure : [];
  });
  if (!release || !configured) {
    const file = candidates[0]?.file?.path ?? candidates[0]?.release?.file ?? "";
    return { file, refused, claims: claimsOf(versions, snapshot) };
  }
  const { hash, version, file } = release;
  const copy = { hash, version, file, untried: snapshot.untried.get(id) ?? [] };
  return { file, refused, claims: [], running: { copy, parameters: configured.overrides } };
}

function merge(
  stored: BundleHistory | undefined,
  { file, refused, claims, running }: Entry,
  rolledBack: readonly string[],
): BundleHistory {
  const { copies = [], parameters = new Map() } = stored ?? {};
  if (!running) return { file, active: false, copies, parameters, refused, claims };
  const dropped = [running.copy.hash, ...rolledBack, ...refused.map(({ hash }) => hash)];
  const earlier = copies.filter(({ hash }) => !dropped.includes(hash));
  return {
    file,
    active: true,
    copies: [running.copy, ...earlier].slice(0, KEPT_COPIES),
    parameters: running.parameters,
    refused,
    claims,
  };
}
