import { basename, join } from "node:path";
import { kindOfName } from "../bundle/read-bundle.js";
import type { Release } from "../bundle/release.js";
import { MortiseError, refuse } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import { compareVersions } from "../manifest/version.js";
import { checkId } from "../registry/id.js";
import { describedRelease, earlierCopy, fileToInstall, selectedRelease, stateOf } from "../resolve/bundle-state.js";
import type { BundleVersions } from "../resolve/bundle-versions.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import type { Source } from "../sources/source.js";
import { overridesSchema, type ParameterOverrides, type Settings, setEnabled } from "../store/settings.js";
import type { Changes } from "./update/changes.js";
import type { Snapshot } from "./update/snapshot.js";
import type { UpdateRequest, Updater, UpdaterParts } from "./update/updater.js";

type Parts = Pick<UpdaterParts, "configuration" | "scanner" | "settings" | "history">;
type Edit = (settings: Settings) => void;

/** What an administrator can do. Each is one step: it is tried first, and a refusal leaves nothing behind. */
export class Administration {
  readonly #updater: Updater;
  readonly #parts: Parts;

  constructor(updater: Updater, parts: Parts) {
    this.#updater = updater;
    this.#parts = parts;
  }

  /** Stored whatever comes of it: switching must work even when nothing else does. */
  async setEnabled(id: string, enabled: boolean): Promise<Changes> {
    checkId(id, "anything");
    const { settings } = this.#parts;
    await settings.update((draft) => setEnabled(draft, id, enabled));
    return this.#update({ settings: settings.value });
  }

  async configure(given: string, parameters: ParameterOverrides, enabled: boolean | undefined): Promise<Changes> {
    if (!overridesSchema.safeParse(parameters).success) {
      throw new MortiseError(
        "INVALID_ARGUMENT",
        "Parameters are an object whose values are text, numbers, booleans, or lists of those.",
      );
    }
    const id = String(given).split(":")[0] as string;
    const bundleId = this.#bundleDeclaring(id);
    const edit: Edit = (settings) => {
      if (enabled !== undefined) setEnabled(settings, given, enabled);
      if (Object.keys(parameters).length === 0) settings.parameters.delete(id);
      else settings.parameters.set(id, structuredClone(parameters));
    };
    const wasRunning = this.#snapshot.running.has(bundleId);
    return this.#tryThenStore(edit, {
      check({ failures, running, bundles }): void {
        const loaded = running.get(bundleId)?.loadedExtensions.find((candidate) => candidate.id === id);
        const down = wasRunning && !running.has(bundleId);
        const failure = down
          ? bundles.get(bundleId)?.candidates.find(({ excluded }) => excluded)?.excluded?.problems
          : undefined;
        refuse(failures.parameters.get(bundleId) ?? failure ?? loaded?.unusedOverrides ?? []);
      },
    });
  }

  /** Approves a file that is in the folder, or takes back a rollback. */
  async install(id: string, hash: string | undefined): Promise<Changes> {
    const candidate = fileToInstall(this.#versions(id).candidates, hash);
    if (!candidate) {
      throw new MortiseError(
        "HASH_MISMATCH",
        `No file of "${id}" has the hash ${hash}. Give the whole hash; if the file has changed since it was reviewed, review it again.`,
      );
    }
    refuse(candidate.file?.errors ?? []);
    const release = candidate.release as Release;
    return this.#tryThenStore(this.#approval(release), {
      retried: [id],
      check: (snapshot) => requireAccepted(release, snapshot),
    });
  }

  /** Validates and stages a bundle that is not in a folder yet. */
  async receive(name: string, bytes: Uint8Array): Promise<ExtensionsFile> {
    const { settings } = this.#parts;
    if (!(bytes instanceof Uint8Array))
      throw new MortiseError("INVALID_ARGUMENT", "Give the bundle's content as a Buffer or Uint8Array.");
    const kind = typeof name === "string" && kindOfName(name);
    if (!kind || /^[.#~]|[/\\:\0]/.test(name) || Buffer.byteLength(name) > 255) {
      throw new MortiseError(
        "INVALID_ARGUMENT",
        `${JSON.stringify(name)} cannot name a bundle. Give a plain file name that ends in .zip, .jar or .xml.`,
      );
    }
    const path = join(this.#destination.location, name);
    if (settings.value.ignored.includes(path))
      throw new MortiseError("INVALID_ARGUMENT", "This path is ignored. Stop ignoring it, or use another name.", {
        file: path,
      });
    return this.#updater.stageUpload(path, kind, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  }

  /** Tries what `receive` staged, and only then writes it into the folder. */
  async installReceived(file: ExtensionsFile, bytes: Uint8Array, approve: boolean): Promise<Changes> {
    refuse(file.errors);
    const { path } = file;
    const release = file.release as Release;
    const others = this.#updater.files.filter((other) => other.path !== path);
    const replaced = this.#updater.files.find((other) => other.path === path)?.release;
    if (replaced && replaced.id !== release.id) {
      throw new MortiseError(
        "DUPLICATE_ID",
        `This file holds the bundle "${replaced.id}", not "${release.id}". Use another file name.`,
        { file: path },
      );
    }
    const approved = approve || this.#parts.configuration.autoInstall;
    return this.#tryThenStore(approved ? this.#approval(release) : () => {}, {
      batch: { taken: [], files: [...others, file], changed: true },
      retried: [release.id],
      check: (snapshot) => requireAccepted(release, snapshot),
      commit: () => this.#write(release, bytes),
    });
  }

  async #write({ id, hash, file }: Release, bytes: Uint8Array): Promise<void> {
    const { configuration, history } = this.#parts;
    const kept = await configuration.store.listCopies();
    const earlier = (history.value.bundles.get(id)?.copies ?? [])
      .filter((copy) => copy.hash !== hash && kept.has(copy.hash))
      .map(({ file: _file, ...copy }) => copy);
    await this.#destination.put?.({ name: basename(file), bytes, bundleId: id, hash, earlier });
  }

  /** Takes a bundle's files out of the folders. The next scan does the rest. */
  async removeFiles(id: string): Promise<void> {
    const files = this.#versions(id).candidates.flatMap(({ file }) => file ?? []);
    const { scanner, settings, configuration } = this.#parts;
    if (files.length === 0 || files.some(({ path }) => !scanner.sourceOf(path)?.remove)) {
      throw new MortiseError("INVALID_ARGUMENT", `"${id}" has no file of its own to remove. Disable it instead.`);
    }
    const isReplica = configuration.store.folder !== undefined;
    const removed = files.filter(({ path }) => !isReplica || scanner.sourceOf(path)?.kind === "uploads");
    if (removed.length === 0) {
      const reason = "This bundle was not uploaded, so it cannot be removed from every replica. Disable it instead.";
      throw new MortiseError("INVALID_ARGUMENT", reason, { file: files[0]?.path });
    }
    // The lowest version first, so that an interruption never promotes it.
    for (const { path } of removed.toReversed()) await scanner.sourceOf(path)?.remove?.(path);
    // A rollback is left to lapse: ending it now would bring its version back on a host that still has the file.
    if (settings.value.approved.has(id)) await settings.update(({ approved }) => void approved.delete(id));
  }

  async rollback(ids: readonly string[]): Promise<Changes> {
    await this.#parts.history.refresh();
    const moves = ids.map((id) => {
      const versions = this.#versions(id);
      const target = earlierCopy(versions, this.#snapshot, this.#parts.history.value);
      if (!target)
        throw new MortiseError(
          "NO_EARLIER_VERSION",
          `No earlier version of "${id}" is kept. Disable it, or install the file of one.`,
        );
      const selected = selectedRelease(versions, this.#snapshot);
      const outranks = ({ hash, version }: Release): boolean =>
        hash === selected?.hash || compareVersions(version, target.version) >= 0;
      const turnedAway = versions.candidates.flatMap(({ release, excluded }) =>
        release && excluded?.state !== "pending" && outranks(release) ? release.hash : [],
      );
      return { id, hash: target.hash, turnedAway };
    });
    const edit: Edit = ({ rolledBack }) => {
      for (const { id, hash, turnedAway } of moves) {
        rolledBack.set(
          id,
          [...new Set([...(rolledBack.get(id) ?? []), ...turnedAway])].filter((other) => other !== hash),
        );
      }
    };
    const running = [...this.#snapshot.running.keys()];
    return this.#tryThenStore(edit, {
      check(snapshot): void {
        for (const move of moves) requireAccepted(move, snapshot, { mustRun: true });
        const broken = running.filter((other) => !snapshot.running.has(other));
        if (broken.length === 0) return;
        const together = `mortise rollback ${[...ids, ...broken].join(" ")}`;
        throw new MortiseError(
          "BREAKS_DEPENDENT",
          `That would stop ${broken.join(", ")}. Roll them back together (${together}), or disable ${broken.join(", ")} first.`,
        );
      },
    });
  }

  async #tryThenStore(edit: Edit, request: UpdateRequest): Promise<Changes> {
    const { settings } = this.#parts;
    await settings.refresh();
    refuse([settings.problem]);
    const commit = async (): Promise<void> => {
      await settings.update(edit);
      await request.commit?.();
    };
    return this.#update({ ...request, settings: settings.preview(edit), commit });
  }

  /** With the files as they were last registered, unless the request has others. */
  #update(request: UpdateRequest): Promise<Changes> {
    return this.#updater.update({ batch: { taken: [], files: this.#updater.files, changed: false }, ...request });
  }

  /** Where uploads go. */
  get #destination(): Source {
    const source = this.#parts.scanner.sources.find(({ put }) => put);
    if (source) return source;
    throw new MortiseError("INVALID_ARGUMENT", "There is no folder to install into. Add a directory first.");
  }

  /** Approvals of content that is no longer in any file are dropped on the way. */
  #approval({ id, hash }: Release): Edit {
    const present = this.#updater.files.map((file) => file.hash);
    return ({ approved, rolledBack }) => {
      approved.set(id, [
        ...(approved.get(id) ?? []).filter((other) => other !== hash && present.includes(other)),
        hash,
      ]);
      const rest = rolledBack.get(id)?.filter((other) => other !== hash) ?? [];
      if (rest.length > 0) rolledBack.set(id, rest);
      else rolledBack.delete(id);
    };
  }

  get #snapshot(): Snapshot {
    const { snapshot } = this.#updater;
    if (snapshot) return snapshot;
    throw new MortiseError("INVALID_ARGUMENT", "Nothing has been registered yet. Call scan() first.");
  }

  #versions(id: string): BundleVersions {
    const { bundles } = this.#snapshot;
    const versions = bundles.get(id);
    if (versions) return versions;
    throw new MortiseError("UNKNOWN_ID", `There is no bundle "${id}".${didYouMean(String(id), bundles.keys())}`);
  }

  #bundleDeclaring(extensionId: string): string {
    const snapshot = this.#snapshot;
    const releases = [...snapshot.bundles.values()].flatMap((versions) => describedRelease(versions, snapshot) ?? []);
    const owners = releases.filter(({ manifest }) => manifest.extensions.some(({ id }) => id === extensionId));
    const owner = owners.find(({ id }) => snapshot.running.has(id)) ?? owners[0];
    if (owner) return owner.id;
    const known = releases.flatMap(({ manifest }) => manifest.extensions.map(({ id }) => id));
    throw new MortiseError(
      "UNKNOWN_ID",
      `No bundle declares an extension "${extensionId}".${didYouMean(extensionId, known)}`,
    );
  }
}

/** Throws unless this content runs, is disabled, or only waits for a requirement. */
function requireAccepted(
  { id, hash }: Pick<Release, "id" | "hash">,
  snapshot: Snapshot,
  { mustRun = false } = {},
): void {
  const versions = snapshot.bundles.get(id);
  const states =
    versions?.candidates
      .filter(({ release }) => release?.hash === hash)
      .map((candidate) => stateOf(candidate, versions, snapshot)) ?? [];
  const [state] = states;
  if (!state)
    throw new MortiseError(
      "NO_EARLIER_VERSION",
      `The kept copy of "${id}" is missing or damaged. Install its file again.`,
    );
  if (states.some(({ problems }) => problems.length === 0)) return;
  if (state.state !== "blocked" || (mustRun && !snapshot.held)) refuse(state.problems);
}
