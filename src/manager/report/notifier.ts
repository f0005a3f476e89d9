import { isDeepStrictEqual } from "node:util";
import { Emitter } from "../../async/emitter.js";
import type { Problem } from "../../errors/errors.js";
import type { Logger } from "../../errors/logger.js";
import type { Changes } from "../update/changes.js";
import { NO_CHANGES } from "../update/changes.js";
import type { Snapshot } from "../update/snapshot.js";
import type { UpdateListener } from "../update/updater.js";
import { statusesOf } from "./status.js";

/** Tells the log and the listeners what is new, and only that. */
export class Notifier implements UpdateListener {
  readonly changes: Emitter<Changes>;
  /** Anything at all that may alter the overview. */
  readonly news: Emitter<void>;
  readonly #logger: Logger;
  readonly #logged = { bundles: new Set<string>(), host: new Set<string>() };
  #statuses = "[]";

  constructor(logger: Logger) {
    this.#logger = logger;
    this.changes = new Emitter("change", logger);
    this.news = new Emitter("news", logger);
  }

  switched(snapshot: Snapshot, changes: Changes): void {
    const statuses = [...snapshot.bundles.values()].flatMap((versions) => statusesOf(versions, snapshot));
    const problems = statuses
      .flatMap((status) => status.problems)
      .filter(({ code }) => code !== "SHADOWED" && !code.startsWith("STATE_"));
    this.#log("bundles", problems);
    this.news.emit();
    for (const kind of ["added", "updated", "reloaded", "removed"] as const) {
      for (const bundleId of changes[kind]) this.#logger.info({ bundleId }, `Bundle "${bundleId}": ${kind}.`);
    }
    for (const bundleId of changes.pending) {
      // A host that installs by itself does not expect a file to wait.
      if (snapshot.input.autoInstall)
        this.#logger.warn(
          { bundleId },
          `A file of "${bundleId}" waits for approval. See what it asks for with \`mortise show ${bundleId}\`, and approve it with \`mortise install ${bundleId}\`, host.install() or the console.`,
        );
      else this.#logger.info({ bundleId }, `Bundle "${bundleId}": pending.`);
    }
    const summary = JSON.stringify(statuses);
    const { updated, reloaded, pending, pointIds } = changes;
    const changed =
      summary !== this.#statuses || [updated, reloaded, pending, pointIds].some(({ length }) => length > 0);
    this.#statuses = summary;
    if (changed) this.changes.emit(changes);
  }

  registryChanged(pointIds: readonly string[]): void {
    this.changes.emit({ ...NO_CHANGES, pointIds });
  }

  checked(problems: readonly Problem[]): void {
    this.#log("host", problems);
  }

  /** Logs those of `problems` that were not there the last time. */
  #log(subject: "bundles" | "host", problems: readonly Problem[]): void {
    const current = new Set<string>();
    const known = this.#logged[subject];
    for (const { message, severity, ...fields } of problems) {
      if (!known.has(message) && !current.has(message))
        this.#logger[severity === "error" ? "error" : "warn"](fields, message);
      current.add(message);
    }
    if (!isDeepStrictEqual(current, known)) this.news.emit();
    this.#logged[subject] = current;
  }
}
