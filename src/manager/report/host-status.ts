import type { Registry } from "../../registry/registry.js";
import type { ResolveInput } from "../../resolve/bundle-versions.js";
import type { BundleInstance } from "../../runtime/bundle-instance.js";
import type { Scanner } from "../../sources/scan/scanner.js";
import type { Store } from "../../store/store.js";
import { sha256 } from "../../system/sha256.js";
import type { Configuration } from "../update/configuration.js";
import type { Notifier } from "./notifier.js";
import type { Overview } from "./overview.js";

/** What a running host tells the command. Only it knows of safe mode, and of code that failed when it was used. */
export interface HostStatus {
  readonly format: 1;
  readonly directories: readonly string[];
  readonly watching: boolean;
  /** Of the files and settings that it has applied. */
  readonly fingerprint: string;
  readonly overview: Overview;
}

/** Nothing, if it cannot be read. */
export function parseStatus(text: string): HostStatus[] {
  try {
    const report: HostStatus = JSON.parse(text);
    return report.format === 1 ? [report] : [];
  } catch {
    return [];
  }
}

/** Describing thousands of bundles takes a while, so such a host waits longer, for more changes to gather. */
const delayFor = (bundles: number): number => Math.min(100 + bundles, 2000);

/** An isolated bundle starts, and its memory changes, with no event. */
const RUNTIME_POLL = 2000;

/** What tells the hosts of one state directory apart, and whether one is up to date. */
export type HostIdentity = Pick<HostStatus, "directories" | "fingerprint">;

/** It leaves out what was added by URI, which the command cannot see. */
export function identityOf(input: ResolveInput | undefined, scanner: Scanner): HostIdentity {
  const files = input?.files.filter(({ path }) => scanner.sourceOf(path)?.kind !== "uri") ?? [];
  const plain = (_key: string, value: unknown): unknown => (value instanceof Map ? [...value].sort() : value);
  const raised = input?.isolation.raised.size ? [input.isolation.raised] : [];
  const applied = [files.map(({ path, hash }) => `${path} ${hash}`).sort(), input?.settings, ...raised];
  return { directories: scanner.locations("uploads", "folder"), fingerprint: sha256(JSON.stringify(applied, plain)) };
}

export interface StatusSubject {
  countFiles(): number;
  instances(): readonly BundleInstance[];
  describe(): HostIdentity & Pick<HostStatus, "overview">;
}

/** Keeps this host's report up to date, a moment after each change so that no change waits for it. */
export class StatusPublisher {
  readonly #store: Store;
  readonly #subject: StatusSubject;
  #watching = false;
  #timer: NodeJS.Timeout | undefined;
  #runtimePoll: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  #closed: boolean;

  constructor(
    { store, passive, heldBack }: Configuration,
    registry: Registry,
    notifier: Notifier,
    subject: StatusSubject,
  ) {
    this.#store = store;
    this.#subject = subject;
    this.#closed = passive || heldBack !== undefined;
    notifier.news.on(() => this.#schedule());
    registry.onSuspension(() => this.#schedule());
    // An extension that fails on every use must not have the report written over and over.
    const reported = new Set<string>();
    notifier.changes.on(() => {
      reported.clear();
      this.#schedule();
    });
    registry.on(
      "fault",
      ({ bundleId, extensionId, phase }) =>
        reported.size < reported.add(`${bundleId} ${extensionId} ${phase}`).size && this.#schedule(),
    );
  }

  setWatching(): void {
    this.#watching = true;
    this.#schedule();
  }

  close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    clearInterval(this.#runtimePoll);
    return this.#writing;
  }

  #schedule(): void {
    if (this.#closed) return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      // Without a report, the command judges the files for itself.
      this.#writing = this.#writing.then(() => this.#write()).catch(() => {});
    }, delayFor(this.#subject.countFiles())).unref();
  }

  /** To the megabyte. Empty if no bundle is isolated. */
  #runtimes(): string {
    const statuses = this.#subject.instances().flatMap(({ runtimeStatus }) => runtimeStatus ?? []);
    return statuses.map(({ restarts, memory = 0 }) => `${restarts} ${Math.ceil(memory / 2 ** 20)}`).join();
  }

  async #write(): Promise<void> {
    const reported = this.#runtimes();
    clearInterval(this.#runtimePoll);
    if (reported && !this.#closed)
      this.#runtimePoll = setInterval(() => this.#runtimes() !== reported && this.#schedule(), RUNTIME_POLL).unref();
    const status: HostStatus = { format: 1, watching: this.#watching, ...this.#subject.describe() };
    await this.#store.report(JSON.stringify(status));
  }
}
