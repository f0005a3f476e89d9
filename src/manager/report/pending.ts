import { isDeepStrictEqual } from "node:util";
import type { IsolationLevel } from "../../bundle/isolation.js";
import { type DeclarationKind, declarationsOf, type Manifest } from "../../manifest/manifest.js";
import { originOf, otherOrigin, type RequestedPermission, requestsOf } from "../../resolve/approval.js";
import { selectedRelease } from "../../resolve/bundle-state.js";
import type { Snapshot } from "../update/snapshot.js";
import { isolationOf } from "./status.js";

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
  /** The level that it would run at. Absent for `"none"`. */
  readonly isolation?: IsolationLevel;
  /** In a sandbox: all that it could do, the new ones first. */
  readonly permissions?: readonly RequestedPermission[];
  /** Set if its id is bound to someone else. Each is `signer <key>` or `unsigned`. */
  readonly origin?: { readonly before: string; readonly now: string };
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
      const isolated = isolationOf(release, snapshot);
      const boundTo = otherOrigin(release, snapshot.input);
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
        ...isolated,
        ...(isolated?.isolation === "sandbox" && { permissions: requestsOf(release, snapshot.input) }),
        ...(boundTo !== undefined && { origin: { before: boundTo, now: originOf(release) } }),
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
