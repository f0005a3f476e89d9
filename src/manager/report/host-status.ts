import { sha256 } from "../../system/sha256.js";
import type { Installation } from "../installation.js";
import { type Overview, overviewOf } from "./overview.js";

/** What a running host tells the command. Only it knows of safe mode, and of code that failed when it was used. */
export interface HostStatus {
  readonly format: 1;
  readonly directories: readonly string[];
  readonly watching: boolean;
  /** Of the files and settings that it has applied. */
  readonly fingerprint: string;
  readonly overview: Overview;
}

/** Describing thousands of bundles takes a while, so such a host waits longer, for more changes to gather. */
const delayFor = (bundles: number): number => Math.min(100 + bundles, 2000);

/** It leaves out what was added by URI, which the command cannot see. */
export function fingerprintOf({ deployment, scanner, files: all }: Installation): string {
  const settings = deployment.snapshot?.input.settings;
  const files = all.filter(({ path }) => !scanner.isFixed(path));
  const plain = (_key: string, value: unknown): unknown => (value instanceof Map ? [...value].sort() : value);
  return sha256(JSON.stringify([files.map(({ path, hash }) => `${path} ${hash}`).sort(), settings], plain));
}

/** Keeps this host's report up to date, a moment after each change so that no change waits for it. */
export class StatusPublisher {
  readonly #installation: Installation;
  #watching = false;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  #closed: boolean;

  constructor(installation: Installation) {
    const { configuration, notifier, registry } = installation;
    this.#installation = installation;
    this.#closed = configuration.passive;
    notifier.news.on(() => this.#schedule());
    // An extension that fails on every use must not have the report written over and over.
    const reported = new Set<string>();
    notifier.changes.on(() => {
      reported.clear();
      this.#schedule();
    });
    registry.on(
      "fault",
      ({ extensionId, phase }) => reported.size < reported.add(`${extensionId} ${phase}`).size && this.#schedule(),
    );
  }

  setWatching(): void {
    this.#watching = true;
    this.#schedule();
  }

  close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    return this.#writing;
  }

  #schedule(): void {
    if (this.#closed) return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      // Without a report, the command judges the files for itself.
      this.#writing = this.#writing.then(() => this.#write()).catch(() => {});
    }, delayFor(this.#installation.files.length)).unref();
  }

  async #write(): Promise<void> {
    const installation = this.#installation;
    const report: HostStatus = {
      format: 1,
      directories: [...installation.scanner.directories],
      watching: this.#watching,
      fingerprint: fingerprintOf(installation),
      overview: overviewOf(installation),
    };
    const text = JSON.stringify(report);
    await installation.configuration.store.report(text);
  }
}
