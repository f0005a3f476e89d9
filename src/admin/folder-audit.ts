import { dirname } from "node:path";
import type { ExtensionsFile, ExtensionsManager } from "../index.js";
import type { AuditLog, Finding } from "../store/audit-log.js";

/** Puts in the audit trail the files that come, change and go by other hands than this handler's. */
export class FolderAudit {
  readonly #manager: ExtensionsManager;
  readonly #audit: AuditLog;
  readonly #own = new Set<(file: ExtensionsFile) => boolean>();
  #known: readonly ExtensionsFile[];
  #written: Promise<void> = Promise.resolve();

  constructor(manager: ExtensionsManager, audit: AuditLog) {
    this.#manager = manager;
    this.#audit = audit;
    this.#known = this.#registered;
    manager.on("change", () => this.#compare());
  }

  /** Resolves once all that has been seen is in the trail. */
  get written(): Promise<void> {
    return this.#written;
  }

  /** Leaves out the files that `action` is about, because it has an entry of its own. */
  async except<T>(isOwn: (file: ExtensionsFile) => boolean, action: () => Promise<T>): Promise<T> {
    this.#own.add(isOwn);
    return action().finally(() => this.#own.delete(isOwn));
  }

  get #registered(): readonly ExtensionsFile[] {
    return this.#manager.internals.plan()?.input.files ?? [];
  }

  #compare(): void {
    const [before, after] = [this.#known, this.#registered];
    if (before === after) return;
    this.#known = after;
    const { internals } = this.#manager;
    const findings = differences(before, after)
      // The replica that took an upload has recorded it.
      .filter(([, { path }]) => dirname(path) !== internals.configuration.store.folder?.directory)
      .filter(([, file]) => ![...this.#own].some((isOwn) => isOwn(file)))
      .map(([action, file]): Finding => ({ action, target: file.path, detail: describe(file) }));
    if (findings.length === 0) return;
    this.#written = this.#written.then(() => this.#audit.recordFindings(findings));
    internals.finishBeforeClosing(this.#written);
  }
}

function differences(before: readonly ExtensionsFile[], after: readonly ExtensionsFile[]): [string, ExtensionsFile][] {
  const left = new Map(before.map((file) => [file.path, file]));
  const found: [string, ExtensionsFile][] = [];
  for (const file of after) {
    const old = left.get(file.path);
    left.delete(file.path);
    if (!old || old.hash !== file.hash) found.push([old ? "replace" : "add", file]);
  }
  for (const file of left.values()) found.push(["remove", file]);
  return found;
}

function describe({ bundleId, version, hash }: ExtensionsFile): string {
  return hash === undefined ? "cannot be read" : `${[bundleId, version].join(" ").trim()}, hash ${hash}`;
}
