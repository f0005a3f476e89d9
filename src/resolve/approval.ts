import { signerOf } from "../bundle/isolation.js";
import type { Release } from "../bundle/release.js";
import type { History } from "../store/history.js";
import type { Grant, Isolation } from "../store/isolation.js";
import type { Settings } from "../store/settings.js";
import type { Levels } from "./levels.js";

/** Something that a sandboxed bundle may do only once it has been approved. */
export interface Permission {
  /** The first four are from `<permissions>`. The rest are a point that it extends, a bundle that it requires, a class of the host's that it names, and a servlet that it has. */
  readonly kind: "browser" | "network" | "import" | "storage" | "point" | "bundle" | "class" | "servlet";
  /** Empty for `browser` and `storage`. */
  readonly name: string;
}

export interface RequestedPermission extends Permission {
  /** The bundle has not been granted it so far. */
  readonly isNew: boolean;
}

/** What decides whether a file waits for `install`. */
export interface ApprovalInput {
  readonly settings: Settings;
  readonly history: History;
  readonly isolation: Isolation;
  /** Each bundle's last good copies, the latest first. */
  readonly fallbacks: ReadonlyMap<string, readonly Release[]>;
  readonly currentReleases: ReadonlyMap<string, Release>;
  readonly autoInstall: boolean;
  readonly levels: Levels;
  /** The host's classes that it names. */
  hostClassesOf(release: Release): string[];
}

/** Whether this very content has been approved, or has run. What has run needs no approval to go into a sandbox. */
export function isAccepted({ id, hash }: Release, { settings, history, currentReleases }: ApprovalInput): boolean {
  return (
    currentReleases.get(id)?.hash === hash ||
    history.bundles.get(id)?.copies.some((copy) => copy.hash === hash) === true ||
    settings.approved.get(id)?.includes(hash) === true
  );
}

/** Whether it waits even where the host installs automatically: for its permissions, or for being someone else's. */
export function needsReview(release: Release, input: ApprovalInput): boolean {
  const isSandboxed = input.levels.of(release) === "sandbox";
  if ((!isSandboxed && !input.isolation.grants.has(release.id)) || isAccepted(release, input)) return false;
  if (grantBefore(release.id, input)?.origin !== originOf(release)) return true;
  return isSandboxed && requestsOf(release, input).some(({ isNew }) => isNew);
}

/** The new ones first. */
export function requestsOf(release: Release, input: ApprovalInput): RequestedPermission[] {
  const grant = grantBefore(release.id, input);
  const granted = new Set(grant?.origin === originOf(release) ? grant.permissions : []);
  // A host with no port stands for all of its ports.
  const isGranted = ({ kind, name }: Permission): boolean =>
    granted.has(keyOf({ kind, name })) ||
    (kind === "network" && granted.has(keyOf({ kind, name: name.replace(/:\d+$/, "") })));
  return permissionsOf(release, input)
    .map((permission) => ({ ...permission, isNew: !isGranted(permission) }))
    .sort((a, b) => Number(b.isNew) - Number(a.isNew));
}

/** The origin that its id is bound to, if that is not its own. */
export function otherOrigin(release: Release, input: ApprovalInput): string | undefined {
  const isBound = input.isolation.grants.has(release.id) || input.levels.of(release) === "sandbox";
  const origin = isBound ? grantBefore(release.id, input)?.origin : undefined;
  return origin === originOf(release) ? undefined : origin;
}

export function permissionsOf(release: Release, { hostClassesOf }: Pick<ApprovalInput, "hostClassesOf">): Permission[] {
  const { permissions, extensions, requirements } = release.manifest;
  const names: Record<Permission["kind"], readonly string[]> = {
    browser: permissions?.browser ? [""] : [],
    network: permissions?.network ?? [],
    import: permissions?.imports ?? [],
    storage: permissions?.storage ? [""] : [],
    point: extensions.flatMap(({ targets }) => targets.map(({ pointId }) => pointId)),
    bundle: requirements.map(({ id }) => id),
    class: hostClassesOf(release),
    servlet: release.servlets?.map(({ name }) => name) ?? [],
  };
  return (Object.keys(names) as Permission["kind"][]).flatMap((kind) =>
    Array.from(new Set(names[kind]), (name) => ({ kind, name })),
  );
}

/** What accepting it grants. */
export function grantOf(release: Release, input: ApprovalInput): Grant {
  return { origin: originOf(release), permissions: permissionsOf(release, input).map(keyOf) };
}

export function originOf(release: Release): string {
  const signer = signerOf(release);
  return signer === undefined ? "unsigned" : `signer ${signer}`;
}

/** A bundle that has only run outside a sandbox has what its last good version asks for. */
function grantBefore(id: string, input: ApprovalInput): Grant | undefined {
  const lastGood = input.fallbacks.get(id)?.[0];
  return input.isolation.grants.get(id) ?? (lastGood && grantOf(lastGood, input));
}

function keyOf({ kind, name }: Permission): string {
  return name ? `${kind} ${name}` : kind;
}
