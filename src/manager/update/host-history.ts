import type { ExtensionsFile } from "../../sources/scan/extensions-file.js";
import type { BundleHistory, History } from "../../store/history.js";
import type { BundleNotes, Retained } from "../../store/retained.js";
export interface HostView {
  readonly version: string | undefined;
  relocate(path: string): string;
}

/** The stored history as it applies to one host: with today's paths, and with its own last good copies first. */
export function historyFor(history: History, retained: Retained, host: HostView): History {
  let bundles: History["bundles"] | undefined;
  for (const [id, stored] of history.bundles) {
    const entry = relocated(pinned(stored, retained.bundles.get(id), host.version), host);
    if (entry === stored) continue;
    bundles ??= new Map(history.bundles);
    bundles.set(id, entry);
  }
  return bundles ? { bundles } : history;
}

/** Deleted bundles stay deleted until a file says that it is one of them: a broken file of the same name does not. */
export function withoutDeleted(history: History, retained: Retained, files: readonly ExtensionsFile[]): History {
  const deleted = new Set<string | undefined>();
  for (const [id, { vanished, unreadable }] of retained.bundles) if (vanished && !unreadable) deleted.add(id);
  if (deleted.size > 0) for (const { release } of files) deleted.delete(release?.id);
  return deleted.size === 0 ? history : { bundles: new Map([...history.bundles].filter(([id]) => !deleted.has(id))) };
}

function pinned(entry: BundleHistory, notes: BundleNotes | undefined, version: string | undefined): BundleHistory {
  const copy = notes?.pins?.find(({ host }) => host === version)?.copy;
  if (!copy || copy.hash === entry.copies[0]?.hash) return entry;
  return {
    ...entry,
    active: true,
    copies: [copy, ...entry.copies.filter(({ hash }) => hash !== copy.hash)],
    parameters: notes?.parameters?.find(({ hash }) => hash === copy.hash)?.overrides ?? new Map(),
  };
}

function relocated(entry: BundleHistory, { relocate }: HostView): BundleHistory {
  const file = relocate(entry.file);
  if (file === entry.file) return entry;
  return { ...entry, file, copies: entry.copies.map((copy) => ({ ...copy, file: relocate(copy.file) })) };
}
