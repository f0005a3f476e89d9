import { isDeepStrictEqual } from "node:util";
import type { UpdatePlan } from "../../resolve/plan.js";
import type { Retained } from "../../store/retained.js";
import type { StoredDocument } from "../../store/stored-document.js";
import { hasExpired, idsToNote, notesOf } from "./bundle-notes.js";
import type { HostState } from "./host-state.js";

/** Decides how long copies, rollbacks and approvals outlive their files. */
export class Retention {
  readonly #parts: HostState;

  constructor(parts: HostState) {
    this.#parts = parts;
  }

  /** Before `plan` is recorded in the history. */
  async note(plan: UpdatePlan, gone: ReadonlySet<string>): Promise<void> {
    const { configuration, scanner, history, retained } = this.#parts;
    if (retained.problem) return;
    const facts = { plan, gone, history: history.value, hostVersion: configuration.version, now: Date.now() };
    const edit = (draft: Retained): void => {
      for (const id of new Set([...draft.bundles.keys(), ...idsToNote(facts)])) {
        const notes = notesOf(id, draft.bundles.get(id) ?? {}, facts);
        if (notes) draft.bundles.set(id, notes);
        else draft.bundles.delete(id);
      }
      const mountPoints = new Set(draft.mountPoints);
      for (const { location, isMountPoint } of scanner.sources)
        if (isMountPoint !== undefined) mountPoints[isMountPoint ? "add" : "delete"](location);
      draft.mountPoints = [...mountPoints];
    };
    if (!isDeepStrictEqual(retained.preview(edit), retained.value)) await retained.update(edit);
  }

  /** After it has been. */
  async expire(plan: UpdatePlan): Promise<void> {
    const { configuration, history, retained, settings, isolation } = this.#parts;
    if (retained.problem || settings.problem) return;
    const now = Date.now();
    const expired = [...retained.value.bundles].flatMap(([id, { vanished }]) => (hasExpired(vanished, now) ? id : []));
    // A replica cannot know which files the others have.
    const isReplica = configuration.store.folder !== undefined;
    if (expired.length > 0) await forget(expired, { history, retained, ...(!isReplica && { settings, isolation }) });
    const over = isReplica ? [] : [...plan.input.settings.rolledBack].filter(([id]) => this.#isOver(id, plan, now));
    if (over.length === 0) return;
    await settings.update(({ rolledBack }) => {
      for (const [id, hashes] of over) if (rolledBack.get(id)?.join() === hashes.join()) rolledBack.delete(id);
    });
  }

  /** The copies that the stored history needs. Undefined if that cannot be told. */
  async neededCopies(): Promise<string[] | undefined> {
    const { history, retained } = this.#parts;
    await Promise.all([history.refresh(), retained.refresh()]);
    if (history.problem || retained.problem) return undefined;
    return [
      ...[...history.value.bundles.values()].flatMap(({ copies }) => copies),
      ...[...retained.value.bundles.values()].flatMap(({ pins = [] }) => pins.map(({ copy }) => copy)),
    ].map(({ hash }) => hash);
  }

  /** A rollback is over once the content that it turned away from has been replaced, or has been gone for long. */
  #isOver(id: string, plan: UpdatePlan, now: number): boolean {
    const { history, retained, scanner } = this.#parts;
    const hashes = plan.input.settings.rolledBack.get(id) ?? [];
    const candidates = plan.bundles.get(id)?.candidates ?? [];
    // A file that cannot be read may be the same content being copied in again.
    if (candidates.some(({ release }) => !release || hashes.includes(release.hash))) return false;
    const entry = history.value.bundles.get(id);
    if (!entry) return true;
    if (!plan.bundles.has(id) || entry.copies.some(({ hash }) => hashes.includes(hash))) return false;
    const { files = [], vanished } = retained.value.bundles.get(id)?.rollback ?? {};
    const isReplaced = (path: string): boolean => scanner.get(scanner.relocate(path))?.hash !== undefined;
    return files.every(isReplaced) || hasExpired(vanished, now);
  }
}

/**
 * Drops the approvals, grants, history and notes of bundles, and so their copies. A rollback is left to lapse: ending it
 * here would bring its version back on a host that has yet to see the file go.
 */
export async function forget(
  ids: readonly string[],
  { settings, isolation, history, retained }: Pick<HostState, "history" | "retained"> & Partial<HostState>,
): Promise<void> {
  const drop = async <T extends object, V>(
    document: StoredDocument<T> | undefined,
    part: (value: T) => Map<string, V>,
    rest: (entry: V | undefined) => V | undefined = () => undefined,
  ): Promise<void> => {
    await document?.refresh();
    if (!document || document.problem || !ids.some((id) => part(document.value).has(id))) return;
    await document.update((draft) => {
      for (const id of ids) {
        const left = rest(part(draft).get(id));
        if (left) part(draft).set(id, left);
        else part(draft).delete(id);
      }
    });
  };
  await drop(settings, ({ approved }) => approved);
  await drop(
    isolation,
    ({ grants }) => grants,
    (grant) => (grant?.keepsData ? { ...grant, permissions: [] } : undefined),
  );
  await drop(history, ({ bundles }) => bundles);
  await drop(retained, ({ bundles }) => bundles);
}
