import { isDeepStrictEqual } from "node:util";
import { type DeclarationKind, declarationsOf, type Manifest } from "../../manifest/manifest.js";
import { selectedRelease } from "../../resolve/bundle-state.js";
import type { Snapshot } from "../update/snapshot.js";

export interface DeclaredItem {
  readonly kind: DeclarationKind;
  readonly id: string;
}

/** What approving a file would do. It is worked out from manifests alone. */
export interface PendingBundle {
  readonly id: string;
  readonly file: string;
  /** Give this to `install`, so that what is approved is what was reviewed. */
  readonly hash: string;
  readonly version: string | undefined;
  /** The version that it would replace. */
  readonly currentVersion: string | undefined;
  readonly added: readonly DeclaredItem[];
  /** Declared differently. The code behind the others may have changed too. */
  readonly changed: readonly DeclaredItem[];
  readonly removed: readonly DeclaredItem[];
  /** The running bundles that would be loaded again. */
  readonly dependents: readonly string[];
}

export function pendingOf(snapshot: Snapshot): PendingBundle[] {
  return [...snapshot.bundles.values()].flatMap((versions) =>
    versions.candidates.flatMap(({ release, excluded }) => {
      if (!release || excluded?.state !== "pending") return [];
      const { id, file, hash, version } = release;
      const current = selectedRelease(versions, snapshot) ?? versions.eligible[0];
      const [before, after] = [declared(current?.manifest), declared(release.manifest)];
      const items = (from: typeof before, which: (key: string) => boolean): DeclaredItem[] =>
        [...from].filter(([key]) => which(key)).map(([, { item }]) => item);
      return {
        id,
        file,
        hash,
        version,
        currentVersion: current?.version,
        added: items(after, (key) => !before.has(key)),
        changed: items(after, (key) => before.has(key) && !isDeepStrictEqual(before.get(key), after.get(key))),
        removed: items(before, (key) => !after.has(key)),
        dependents: dependentsOf(id, snapshot),
      };
    }),
  );
}

/** Line numbers, and what the bundle as a whole says of itself, are no change to a declaration. */
function declared(manifest: Manifest | undefined): Map<string, { item: DeclaredItem; text: string }> {
  return new Map(
    (manifest ? declarationsOf(manifest) : []).map(([kind, declaration]) => {
      const inherited = (key: string, value: unknown): boolean =>
        !["disabled", "safeScripts", "safeResources"].includes(key) &&
        Reflect.get(manifest?.about ?? {}, key) === value;
      const about = Object.entries(declaration.about).filter(([key, value]) => !inherited(key, value));
      const text = JSON.stringify({ ...declaration, about }, (key, value: unknown) =>
        key === "line" ? undefined : value,
      );
      return [`${kind} ${declaration.id}`, { item: { kind, id: declaration.id }, text }];
    }),
  );
}

function dependentsOf(id: string, { running }: Snapshot): string[] {
  const reached = new Set([id]);
  for (const [other, { instance }] of running) {
    if (instance.release.manifest.requirements.some((requirement) => reached.has(requirement.id))) reached.add(other);
  }
  return [...reached].slice(1);
}
