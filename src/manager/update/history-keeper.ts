import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { BundleVersions } from "../../resolve/bundle-versions.js";
import { isTransient } from "../../resolve/failures.js";
import { claimsOf } from "../../resolve/missing.js";
import { isPresent } from "../../resolve/plan.js";
import type { Scanner } from "../../sources/scan/scanner.js";
import { type BundleHistory, type GoodCopy, type History, KEPT_COPIES } from "../../store/history.js";
import type { Settings } from "../../store/settings.js";
import type { StoredDocument } from "../../store/stored-document.js";
import type { Snapshot } from "./snapshot.js";

/** One bundle as this process sees it. Other processes may know more of its earlier copies. */
interface Entry extends Omit<BundleHistory, "copies" | "parameters" | "active"> {
  readonly running?: { readonly copy: GoodCopy; readonly parameters: Settings["parameters"] };
}

/** Writes the history: what has run and what has failed, and so what each bundle can fall back on. */
export class HistoryKeeper {
  readonly #document: StoredDocument<History>;
  readonly #scanner: Scanner;
  /** Only what changed here is written, so that hosts which share a store do not undo each other's records. */
  #recorded = new Map<string, Entry>();

  constructor(document: StoredDocument<History>, scanner: Scanner) {
    this.#document = document;
    this.#scanner = scanner;
  }

  /** The bundles of the history whose files are gone, from a folder that is not itself away. */
  gone(snapshot: Snapshot): Set<string> {
    const scanner = this.#scanner;
    const gone = new Set<string>();
    for (const [id, { file }] of this.#document.value.bundles) {
      if (isPresent(id, snapshot) || snapshot.input.away.has(id)) continue;
      // One that is unknown here, but whose file exists, belongs to a folder or a host that this one does not have.
      if (this.#recorded.has(id) || scanner.get(file) || !existsSync(file)) gone.add(id);
    }
    return gone;
  }

  async record(snapshot: Snapshot, gone: ReadonlySet<string>): Promise<void> {
    const entries = new Map<string, Entry>();
    for (const [id, versions] of snapshot.bundles)
      if (isPresent(id, snapshot)) entries.set(id, entryOf(versions, snapshot));
    const changed = [...entries].filter(
      ([id, entry]) => !isSame(entry, this.#recorded.get(id)) && !this.#isStored(id, entry, snapshot),
    );
    const removed = [...gone].filter((id) => this.#isGoneForGood(id));
    const edit = ({ bundles }: History): void => {
      for (const id of removed) bundles.delete(id);
      for (const [id, entry] of changed) {
        const merged = merge(bundles.get(id), entry, snapshot.input.settings.rolledBack.get(id) ?? []);
        if (merged.copies.length + merged.refused.length + merged.claims.length > 0) bundles.set(id, merged);
        else bundles.delete(id);
      }
    };
    // A version that has begun to run is surely news. The rest may only be what the history has already.
    const isNews = changed.some(
      ([id, { running }]) => running && running.copy.hash !== this.#document.value.bundles.get(id)?.copies[0]?.hash,
    );
    if (isNews || (changed.length + removed.length > 0 && this.#document.differs(edit)))
      await this.#document.update(edit);
    this.#recorded = entries;
  }

  /** It never ran, another bundle has taken its place, or it was an upload, which only `uninstall` removes. */
  #isGoneForGood(id: string): boolean {
    const entry = this.#document.value.bundles.get(id);
    if (!entry?.copies.length) return true;
    const scanner = this.#scanner;
    const file = scanner.relocate(entry.file);
    return Boolean(scanner.get(file)?.release) || scanner.locations("uploads").includes(dirname(file));
  }

  /** The usual case after a restart: it runs as the history says that it did. */
  #isStored(id: string, entry: Entry, { input }: Snapshot): boolean {
    const stored = this.#document.value.bundles.get(id);
    const copy = stored?.active && stored.copies[0];
    if (!copy || input.settings.rolledBack.has(id) || stored.refused.length > 0) return false;
    return isSame(entry, {
      file: stored.file,
      refused: [],
      claims: stored.claims,
      running: { copy, parameters: stored.parameters },
    });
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
