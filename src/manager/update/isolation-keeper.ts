import { isDeepStrictEqual } from "node:util";
import { stricter } from "../../bundle/isolation.js";
import type { Release } from "../../bundle/release.js";
import { grantOf } from "../../resolve/approval.js";
import { selectedRelease } from "../../resolve/bundle-state.js";
import { subjectOf } from "../../resolve/levels.js";
import type { LevelsRecord } from "../../store/levels-record.js";
import { hostClassNames } from "./host-classes.js";
import type { HostState } from "./host-state.js";
import type { Snapshot } from "./snapshot.js";

/** Writes what other processes need of this host's isolation. Where nothing is isolated, it writes nothing. */
export class IsolationKeeper {
  /** The database was away, which is reported already. */
  isBehind = false;
  readonly #parts: HostState;
  /** Only what changed here is written, so that hosts which share a store do not undo each other's records. */
  #recorded = new Map<string, string>();

  constructor(parts: HostState) {
    this.#parts = parts;
  }

  async record(snapshot: Snapshot): Promise<void> {
    const isAway = this.#parts.configuration.store.folder?.problem?.code === "DATABASE_UNAVAILABLE";
    this.isBehind = isAway && !snapshot.input.levels.areAllNone;
    if (isAway) return;
    await this.#recordLevels(snapshot);
    if (!snapshot.held && !this.#parts.isolation.problem) await this.#recordGrants(snapshot);
  }

  /** A sandboxed bundle is granted what its accepted version asks for, and no more. */
  async #recordGrants(snapshot: Snapshot): Promise<void> {
    const { isolation } = this.#parts;
    const { input, bundles, running } = snapshot;
    const isUnused = input.levels.areAllNone && isolation.value.grants.size === 0;
    const accepted = (isUnused ? [] : [...bundles.values()])
      .flatMap((versions) => selectedRelease(versions, snapshot) ?? versions.eligible[0] ?? [])
      .filter(
        (one) => input.levels.of(one) === "sandbox" || (isolation.value.grants.has(one.id) && running.has(one.id)),
      );
    const changed = accepted
      .filter(({ id, hash }) => this.#recorded.get(id) !== hash)
      .map(
        (release) => [release.id, { ...isolation.value.grants.get(release.id), ...grantOf(release, input) }] as const,
      )
      .filter(([id, grant]) => !isDeepStrictEqual(grant, isolation.value.grants.get(id)));
    if (changed.length > 0)
      await isolation.update(({ grants }) => {
        for (const [id, grant] of changed) grants.set(id, { ...grants.get(id), ...grant });
      });
    this.#recorded = new Map(accepted.map(({ id, hash }) => [id, hash]));
  }

  async #recordLevels(snapshot: Snapshot): Promise<void> {
    const { configuration, levelsRecord } = this.#parts;
    await levelsRecord.refresh();
    const { value, problem } = levelsRecord;
    const isEmpty = Object.values(value).every((part) => part === undefined);
    const isAnothers = configuration.preview && !isEmpty && !value.preview;
    if (problem || isAnothers || (isEmpty && snapshot.input.levels.areAllNone)) return;
    const record = snapshot.input.levels.areAllNone ? {} : this.#levelsOf(snapshot);
    const edit = (draft: LevelsRecord): void => {
      const { level, answers, classes, preview } = record;
      Object.assign(draft, { level, answers, classes, preview });
    };
    if (levelsRecord.differs(edit)) await levelsRecord.update(edit);
  }

  #levelsOf({ input: { levels }, bundles }: Snapshot): LevelsRecord {
    const { configuration } = this.#parts;
    const { isolation, preview } = configuration;
    const common = { classes: hostClassNames(configuration), preview: preview && true };
    if (typeof isolation !== "function")
      return { ...common, level: stricter(isolation ?? "none", preview?.least ?? "none") };
    const releases = [...bundles.values()].flatMap(({ candidates }) =>
      candidates.flatMap(({ release }) => release ?? []),
    );
    const answerOf = (release: Release) => ({ ...subjectOf(release), level: levels.ofHost(release) ?? "sandbox" });
    return {
      ...common,
      answers: [...new Map(releases.map(answerOf).map((one) => [`${one.id} ${one.signer}`, one])).values()],
    };
  }
}
