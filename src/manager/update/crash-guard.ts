import type { Release } from "../../bundle/release.js";
import type { UpdatePlan } from "../../resolve/plan.js";
import type { LoadObserver } from "../../runtime/bundle-instance.js";
import { type Death, exitListeners } from "../../runtime/containment/process-events.js";
import { CRASHES, type Crash, type Crashes } from "../../store/crashes.js";
import { HEARTBEAT, type Risk, RiskMarker } from "../../store/risk-marker.js";
import { StoredDocument } from "../../store/stored-document.js";
import { beforeStopSignal } from "../../system/signals.js";
import type { Configuration } from "./configuration.js";

/** One death may be anyone's doing. */
const MOST_DEATHS = 2;
/** How long an update must run to be trusted. */
const PROBATION = 10_000;
const KEPT_VERSIONS = 5;

type Version = Pick<Release, "id" | "hash">;

/** One instance whose code has run. */
interface Watched extends Version {
  /** Those before this process. */
  readonly deaths: number;
  isUpdate: boolean;
  readonly since: number;
  loads: number;
  awaits: number;
}

/** Refuses a version that the process has died with twice in a row: while it was loaded, or as a fresh update. */
export class CrashGuard {
  readonly document: StoredDocument<Crashes>;
  readonly #passive: boolean;
  readonly #marker: RiskMarker;
  /** Those that are loading, or have run for less than `PROBATION`. */
  readonly #watched = new Set<Watched>();
  readonly #updates = new Set<string>();
  readonly #onExit = (death: Death): void => this.#end(death);
  #heartbeat: NodeJS.Timeout | undefined;
  #stopHearingSignals: (() => void) | undefined;
  #hasCollected = false;
  /** A host with a handler of its own may go on after a signal. */
  #state: "running" | "signalled" | "ended" = "running";

  constructor({ store, stateDirectory, passive, heldBack }: Configuration) {
    this.document = new StoredDocument(store, CRASHES);
    // `mortise bisect` provokes crashes, and must get the same result each time.
    this.#passive = passive || heldBack !== undefined;
    this.#marker = new RiskMarker(stateDirectory);
  }

  /** By id and hash, with a space between: the reason. */
  get refused(): Map<string, string> {
    const refused = new Map<string, string>();
    for (const [id, crashes] of this.document.value.bundles) {
      for (const { hash, cause, isUpdate } of crashes.filter(({ deaths }) => deaths >= MOST_DEATHS)) {
        const when = isUpdate
          ? `before this version of "${id}" had run for 10 s`
          : `while it loaded this version of "${id}"`;
        refused.set(
          `${id} ${hash}`,
          `The host's process died twice in a row ${when}${cause ? ` (${cause})` : ""}. Fix it, or install "${id}" to try it again.`,
        );
      }
    }
    return refused;
  }

  /** Before each scan. The first time, it counts the deaths of the processes before this one. */
  async refresh(): Promise<void> {
    if (this.#hasCollected && this.document.value.bundles.size === 0 && !this.document.problem) return;
    await this.document.refresh();
    if (!this.#hasCollected && !this.#passive)
      await this.#marker.collect((risks) => this.#store(risks)).catch(() => {});
    this.#hasCollected = true;
  }

  /** Notes which of the versions that are about to run never have. At a first start, nothing is an update. */
  expect({ resolution, input }: UpdatePlan, isStartUp: boolean): void {
    for (const { id, hash, entry } of resolution.chosen.values()) {
      const copies = input.history.bundles.get(id)?.copies ?? [];
      if (entry !== undefined && (!isStartUp || copies.length > 0) && !copies.some((copy) => copy.hash === hash)) {
        this.#updates.add(`${id} ${hash}`);
        this.#resume();
      }
    }
  }

  /** Lets a refused version be tried again, as an update. */
  async forgive(version: Version): Promise<void> {
    await this.document.refresh();
    if (this.#crashOf(version)) await this.#store([{ id: version.id, hash: version.hash, deaths: 0, isUpdate: true }]);
  }

  observe({ id, hash }: Release): LoadObserver {
    let watched: Watched | undefined;
    return {
      begin: (isAsynchronous) => {
        const crash = this.#crashOf({ id, hash });
        const isUpdate = !watched && (this.#updates.delete(`${id} ${hash}`) || crash?.isUpdate === true);
        watched ??= { id, hash, deaths: crash?.deaths ?? 0, isUpdate, since: performance.now(), loads: 0, awaits: 0 };
        const [own, counter] = [watched, isAsynchronous ? "awaits" : "loads"] as const;
        own[counter]++;
        this.#watched.add(own);
        this.#mark();
        return () => {
          own[counter]--;
          if (own.loads + own.awaits + own.deaths === 0 && !own.isUpdate) this.#watched.delete(own);
          this.#mark();
        };
      },
      unloaded: () => {
        if (watched && this.#watched.delete(watched)) this.#mark();
      },
    };
  }

  /** Stores the end of a row at once, since nobody collects the marker of a process that goes on. */
  async close(): Promise<void> {
    const survivors = this.#passive ? [] : [...this.#watched].filter(({ deaths }) => deaths > 0);
    this.#watched.clear();
    this.#state = "ended";
    this.#stop(false);
    if (survivors.length > 0) await this.#store(survivors.map((one) => riskOf(one, 0))).catch(() => {});
  }

  #mark(): void {
    if (this.#state !== "running" || this.#passive) return;
    const all = [...this.#watched];
    const loading = all.filter(({ loads }) => loads > 0);
    const lasting = all.filter(({ isUpdate, awaits }) => isUpdate || awaits > 0);
    // While one is being loaded, nothing else runs.
    this.#marker.write((loading.length > 0 ? loading : lasting).map((one) => riskOf(one, one.deaths + 1)));
    this.#heartbeat ??= setInterval(() => this.#beat(), HEARTBEAT).unref();
    exitListeners.add(this.#onExit);
    // A listener keeps a signal from ending a process that loops, so it is there no longer than it must be.
    if (lasting.length > 0) this.#stopHearingSignals ??= beforeStopSignal((signal) => this.#onSignal(signal));
    else this.#stopSignals();
  }

  #onSignal(signal: NodeJS.Signals): void {
    this.#end(undefined);
    this.#state = "signalled";
    // A host that outlives this one takes it to mean "reload".
    if (signal === "SIGHUP") setImmediate(() => this.#resume()).unref();
  }

  #resume(): void {
    if (this.#state !== "signalled") return;
    this.#state = "running";
    this.#mark();
  }

  #beat(): void {
    for (const one of this.#watched) {
      const isDoubted = one.isUpdate || one.deaths > 0;
      if (one.awaits > 0 || (isDoubted && performance.now() - one.since < PROBATION)) continue;
      this.#watched.delete(one);
      one.isUpdate = false;
      if (isDoubted && this.#crashOf(one)) this.#store([riskOf(one, 0)]).catch(() => {});
    }
    if (this.#watched.size > 0) this.#mark();
    else this.#stop(false);
  }

  /** The process is ending. */
  #end(death: Death): void {
    const wasRunning = this.#state === "running";
    this.#state = "ended";
    if (!wasRunning) return;
    const suspect = death?.suspect;
    const doubted = death ? [...this.#watched].filter(({ isUpdate, awaits }) => isUpdate || awaits > 0) : [];
    const own = doubted.filter(({ id, hash }) => !suspect || (suspect.id === id && suspect.hash === hash));
    // A trusted bundle may exit because of an update of one that it requires.
    const culprits = own.length > 0 ? own : doubted.filter(({ id }) => suspect?.requires.has(id));
    const cause = own.length > 0 ? death?.cause : `"${suspect?.id}" requires it, and ${death?.cause}`;
    // An orderly end breaks a row of deaths.
    const risks = [...this.#watched].flatMap((one) =>
      culprits.includes(one) ? { ...riskOf(one, one.deaths + 1), cause } : one.deaths > 0 ? riskOf(one, 0) : [],
    );
    if (risks.length > 0) this.#marker.write(risks);
    this.#stop(risks.length > 0);
  }

  #stop(keep: boolean): void {
    clearInterval(this.#heartbeat);
    this.#heartbeat = undefined;
    exitListeners.delete(this.#onExit);
    this.#stopSignals();
    this.#marker.close({ keep });
  }

  #stopSignals(): void {
    this.#stopHearingSignals?.();
    this.#stopHearingSignals = undefined;
  }

  #crashOf({ id, hash }: Version): Crash | undefined {
    return this.document.value.bundles.get(id)?.find((crash) => crash.hash === hash);
  }

  /** Workers that die together all say the same, and so count once. */
  #store(risks: readonly Risk[]): Promise<void> {
    return this.document.update(({ bundles }) => {
      for (const { id, ...crash } of risks.toSorted((a, b) => a.deaths - b.deaths)) {
        const others = (bundles.get(id) ?? []).filter(({ hash }) => hash !== crash.hash);
        const kept = [...(crash.deaths > 0 || crash.isUpdate ? [crash] : []), ...others].slice(0, KEPT_VERSIONS);
        if (kept.length > 0) bundles.set(id, kept);
        else bundles.delete(id);
      }
    });
  }
}

function riskOf({ id, hash, isUpdate }: Watched, deaths: number): Risk {
  return { id, hash, deaths, isUpdate };
}
