import { basename, join } from "node:path";
import { z } from "zod";
import { fold } from "../../bundle/paths.js";
import type { BundleKind } from "../../bundle/read-bundle.js";
import type { Release } from "../../bundle/release.js";
import { MortiseError, refuse } from "../../errors/errors.js";
import { compareVersions } from "../../manifest/version.js";
import { needsReview } from "../../resolve/approval.js";
import { fileToInstall } from "../../resolve/bundle-state.js";
import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import { gather } from "../../sources/scan/stage.js";
import type { Source } from "../../sources/source.js";
import type { Upload } from "../../store/store.js";
import type { Bytes } from "../../system/bytes.js";
import { whole } from "../../system/bytes.js";
import type { Changes } from "../update/changes.js";
import type { UpdateHooks } from "../update/hooks.js";
import type { Updater } from "../update/updater.js";
import { requireAccepted } from "./accepted.js";
import { checkedOptions, checkText } from "./arguments.js";
import type { Edit, OperationParts, Operations } from "./operations.js";
import type { BundleContent } from "./upload.js";
import { kindOfUpload, readingOf } from "./upload.js";
export interface InstallOptions {
  /** Runs this version although a higher one is there, which then counts as rolled back. */
  readonly downgrade?: boolean;
}

export interface InstallFileOptions extends InstallOptions {
  /**
   * With false, it is left pending and untried if a file that is copied into the folder would be. By default it is
   * approved, unless it has new permissions or a new signer to review. With true, those are approved too.
   */
  readonly approve?: boolean;
}

interface Parts extends OperationParts {
  readonly updater: Pick<Updater, "files" | "snapshot" | "stageUpload">;
  readonly hooks: Pick<UpdateHooks, "screen">;
}

/** Approves files, and adds new ones. Each is tried first, and a refusal leaves nothing behind. */
export class Installer {
  readonly #operations: Operations;
  readonly #parts: Parts;

  constructor(operations: Operations, parts: Parts) {
    this.#operations = operations;
    this.#parts = parts;
  }

  /** Approves a file that is in the folder, or takes back a rollback. */
  async install(id: string, hash: string | undefined, options?: InstallOptions): Promise<Changes> {
    checkText(id, "the bundle's id");
    // As `ids.map(host.install)` calls it.
    if (typeof hash === "number") return this.install(id, undefined);
    if (hash !== undefined && hash !== "") checkText(hash, "the hash");
    const { downgrade } = checkedOptions(options, { downgrade: z.boolean() });
    const operations = this.#operations;
    return operations.run(async () => {
      // With no hash, what is approved is what the last scan showed, not whatever has been put there since.
      if (hash === undefined && (await operations.turn(() => this.#isPending(id))))
        return operations.turn(() => this.#approve(id, hash, downgrade));
      const isMeant = (release: Release): boolean => release.id === id && (hash ?? release.hash) === release.hash;
      const retried = await operations.turn(() => this.#parts.scanner.retryRefused(isMeant));
      const scanned = await operations.scan();
      const changes = await operations.turn(() => this.#approve(id, hash, downgrade));
      // A host that installs automatically has run the retried file in that scan.
      return retried && [...scanned.added, ...scanned.updated].includes(id) ? scanned : changes;
    });
  }

  async installFile(name: string, content: BundleContent, options?: InstallFileOptions): Promise<Changes> {
    const checked = checkedOptions(options, { approve: z.boolean(), downgrade: z.boolean() });
    const { configuration, hooks } = this.#parts;
    const operations = this.#operations;
    const kind = kindOfUpload(name);
    const reading = readingOf(content, kind, name, configuration.limits);
    // Before its turn, so that a slow sender holds nobody up.
    const bytes = reading instanceof Uint8Array ? reading : await gather(reading, configuration);
    try {
      return await operations.run(async () => {
        await operations.scan();
        const file = await operations.turn(() => this.#stage(name, kind, bytes));
        await hooks.screen([file]);
        const changes = await operations.turn(() => this.#add(file, bytes, checked));
        await operations.scan();
        return changes;
      });
    } finally {
      (bytes as Bytes).close?.();
    }
  }

  #isPending(id: string): boolean {
    const candidates = this.#parts.updater.snapshot?.bundles.get(id)?.candidates ?? [];
    return candidates.some(({ excluded }) => excluded?.state === "pending");
  }

  async #approve(id: string, hash: string | undefined, downgrade = false): Promise<Changes> {
    const candidate = fileToInstall(this.#operations.versionsOf(id).candidates, hash);
    if (!candidate) {
      throw new MortiseError(
        "HASH_MISMATCH",
        `No file of "${id}" has the hash ${hash}. Give the whole hash; if the file has changed since it was reviewed, review it again.`,
      );
    }
    refuse(candidate.file?.errors ?? []);
    const release = candidate.release as Release;
    await this.#parts.crashGuard.forgive(release);
    return this.#operations.tryThenStore(this.#approval(release, downgrade), {
      retried: [id],
      check: (snapshot) => requireAccepted(release, snapshot, { mustRun: downgrade }),
    });
  }

  #stage(name: string, kind: BundleKind, bytes: Bytes): Promise<ExtensionsFile> {
    const { settings, scanner, updater } = this.#parts;
    const path = join(this.#destination.location, name);
    if (settings.value.ignored.some((ignored) => scanner.relocate(ignored) === path))
      throw new MortiseError("INVALID_ARGUMENT", "This path is ignored. Stop ignoring it, or use another name.", {
        file: path,
      });
    return updater.stageUpload(path, kind, bytes);
  }

  /** Tries what was staged, and only then writes it into the folder. */
  async #add(file: ExtensionsFile, bytes: Bytes, { approve, downgrade = false }: InstallFileOptions): Promise<Changes> {
    const { updater, configuration } = this.#parts;
    refuse(file.errors);
    const release = file.release as Release;
    requireFreeName(release, updater.files);
    const isRoutine = !needsReview(release, this.#operations.snapshot.input);
    const approved = approve || (isRoutine && (approve === undefined || configuration.autoInstall));
    if (downgrade && !approved)
      throw new MortiseError(
        "INVALID_ARGUMENT",
        "A file that is left pending cannot downgrade. Ask for that when it is approved.",
      );
    if (approved) await this.#parts.crashGuard.forgive(release);
    const edit = approved ? this.#approval(release, downgrade) : () => {};
    return this.#operations.tryThenStore(edit, {
      batch: { taken: [], files: [...updater.files.filter(({ path }) => path !== file.path), file], changed: true },
      retried: [release.id],
      check: (snapshot) => requireAccepted(release, snapshot, { mustRun: downgrade }),
      commit: () => this.#write(release, bytes, edit),
    });
  }

  async #write({ id, hash, file }: Release, bytes: Bytes, edit: Edit): Promise<void> {
    const { configuration, history, settings } = this.#parts;
    const kept = await configuration.store.listCopies();
    const earlier = (history.value.bundles.get(id)?.copies ?? [])
      .filter((copy) => copy.hash !== hash && kept.has(copy.hash))
      .map(({ file: _file, ...copy }) => copy);
    let inMemory: Buffer | undefined;
    const upload: Upload = {
      name: basename(file),
      get bytes() {
        inMemory ??= whole(bytes);
        return inMemory;
      },
      bundleId: id,
      hash,
      earlier,
    };
    await this.#destination.put?.(upload, bytes, settings.change(edit));
    await settings.refresh();
  }

  /** Where uploads go. */
  get #destination(): Source {
    const source = this.#parts.scanner.sources.find(({ put }) => put);
    if (source) return source;
    throw new MortiseError("INVALID_ARGUMENT", "There is no folder to install into. Add a directory first.");
  }

  /** Approvals of content that is no longer in any file are dropped on the way. */
  #approval(release: Release, downgrade: boolean): Edit {
    const { id, hash } = release;
    const present = this.#parts.updater.files.map((file) => file.hash);
    const turnedAway = downgrade ? this.#above(release) : [];
    return ({ approved, rolledBack }) => {
      approved.set(id, [
        ...(approved.get(id) ?? []).filter((other) => other !== hash && present.includes(other)),
        hash,
      ]);
      const rest = [...new Set([...(rolledBack.get(id) ?? []), ...turnedAway])].filter((other) => other !== hash);
      if (rest.length > 0) rolledBack.set(id, rest);
      else rolledBack.delete(id);
    };
  }

  /** The files and copies that would run in its place. */
  #above(release: Release): string[] {
    const { bundles, input } = this.#operations.snapshot;
    const files = (bundles.get(release.id)?.candidates ?? []).flatMap((candidate) =>
      candidate.release && candidate.excluded?.state !== "pending" ? candidate.release : [],
    );
    return [...files, ...(input.history.bundles.get(release.id)?.copies ?? [])]
      .filter(({ version }) => compareVersions(version, release.version) >= 0)
      .map(({ hash }) => hash);
  }
}

function requireFreeName({ id, file }: Release, files: readonly ExtensionsFile[]): void {
  const replaced = files.find(({ path }) => path === file)?.release;
  if (replaced && replaced.id !== id) {
    const reason = `This file holds the bundle "${replaced.id}", not "${id}". Use another file name.`;
    throw new MortiseError("DUPLICATE_ID", reason, { file });
  }
  const folded = fold(file);
  const twin = files.find(({ path }) => path !== file && fold(path) === folded);
  if (!twin) return;
  const reason = `${twin.name} is there, and on Windows and macOS that is the same name. Use that name or another.`;
  throw new MortiseError("DUPLICATE_ID", reason, { file });
}
