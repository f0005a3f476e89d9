import type { IsolationLevel } from "../../bundle/isolation.js";
import type { Release } from "../../bundle/release.js";
import type { Problem } from "../../errors/errors.js";
import type { Manifest, Requirement } from "../../manifest/manifest.js";
import type { About } from "../../registry/about.js";
import { describeFault } from "../../registry/fault.js";
import { order } from "../../registry/order.js";
import type { Registry } from "../../registry/registry.js";
import { type Permission, permissionsOf } from "../../resolve/approval.js";
import { describedRelease, earlierCopy, selectedRelease } from "../../resolve/bundle-state.js";
import type { BundleVersions } from "../../resolve/bundle-versions.js";
import type { History } from "../../store/history.js";
import { isMemberEnabled, type Member, type ParameterOverrides } from "../../store/settings.js";
import type { Snapshot } from "../update/snapshot.js";
import { type PendingBundle, pendingOf } from "./pending.js";
import { type BundleStatus, liveStatuses } from "./status.js";

export interface BundleOverview extends BundleStatus {
  readonly enabled: boolean;
  readonly hash: string | undefined;
  readonly about: About;
  readonly requires: readonly Omit<Requirement, "line">[];
  /** What `rollback` would go back to. */
  readonly earlier: { readonly hash: string; readonly version: string | undefined } | undefined;
  /** The host's level for it, which `isolate` cannot go below. Absent for `"none"`. */
  readonly leastIsolation?: IsolationLevel;
  /** In a sandbox: all that it can do. */
  readonly permissions?: readonly Permission[];
}

export interface MemberOverview {
  readonly id: string;
  /** Undefined for what the host registered from code. */
  readonly bundleId: string | undefined;
  readonly about: About;
  /** Its own switch. */
  readonly enabled: boolean;
  /** Why it is not in use. Undefined if it is. */
  readonly whyOff: string | undefined;
}

export interface PointOverview extends MemberOverview {
  readonly failClosed: boolean;
}

export interface ExtensionOverview extends MemberOverview {
  readonly declaredId: string;
  readonly pointId: string;
  readonly index: number | undefined;
  readonly before: readonly string[];
  readonly after: readonly string[];
  readonly factoryClass: string | undefined;
  /** As the manifest has them. */
  readonly parameters: readonly { readonly name: string; readonly value: string }[];
  readonly overrides: ParameterOverrides;
  /** What its code last did wrong in a use. It may have worked since. */
  readonly latestFault?: string | undefined;
  /** Set while it is left out for its faults, until a try succeeds. */
  readonly suspended?: true | undefined;
}

export interface PluginOverview extends MemberOverview {
  readonly pluginClass: string;
  readonly settings: Readonly<Record<string, string>>;
}

/** Everything that is installed, running or not, as plain data. */
export interface Overview {
  readonly bundles: readonly BundleOverview[];
  readonly points: readonly PointOverview[];
  /** By point, and in order within each. */
  readonly extensions: readonly ExtensionOverview[];
  readonly plugins: readonly PluginOverview[];
  readonly pending: readonly PendingBundle[];
  /** Of the folders and the store. */
  readonly problems: readonly Problem[];
}

export function overviewOf(
  snapshot: Snapshot | undefined,
  registry: Registry,
  history: History,
  problems: readonly Problem[],
): Overview {
  if (!snapshot) return { bundles: [], points: [], extensions: [], plugins: [], pending: [], problems };
  const { settings } = snapshot.input;
  const statuses = liveStatuses(snapshot, registry);
  const states = new Map(statuses.toReversed().map(({ id, state }) => [id, state]));
  const releases = [...snapshot.bundles.values()].flatMap((versions) => describedRelease(versions, snapshot) ?? []);

  const member = (item: Member, release?: Release): MemberOverview => {
    const enabled = isMemberEnabled(settings, item, release && { id: release.id, about: release.manifest.about });
    const bundleOff =
      release && !snapshot.running.has(release.id) ? `Its bundle is ${states.get(release.id)}.` : undefined;
    return {
      id: item.id,
      bundleId: release?.id,
      about: item.about ?? {},
      enabled,
      whyOff: enabled ? bundleOff : "It is disabled.",
    };
  };
  const declared = <K extends "points" | "extensions" | "plugins">(key: K): [Manifest[K][number], Release][] =>
    releases.flatMap((release) => release.manifest[key].map((item): [Manifest[K][number], Release] => [item, release]));

  const points = [
    ...registry.points
      .filter(({ bundle }) => !bundle)
      .map(({ id, name, description, about, failClosed = false }) => ({
        ...member({ id, about: { name, description, ...about } }),
        failClosed,
      })),
    ...declared("points").map(([point, release]) => ({ ...member(point, release), failClosed: point.failClosed })),
  ];
  const extensions: ExtensionOverview[] = [
    ...registry.extensions
      .filter(({ bundle }) => !bundle)
      .map(({ id, declaredId, pointId, index, before, after, about }) => ({
        ...member({ id, about }),
        declaredId,
        pointId,
        index,
        before,
        after,
        factoryClass: undefined,
        parameters: [],
        overrides: {},
      })),
    ...declared("extensions").flatMap(([{ id: declaredId, about, targets, before, after, actionFactory }, release]) =>
      // A spread with further keys takes ten times as long, and there may be tens of thousands of these.
      targets.map(({ id, pointId, index }) =>
        Object.assign(member({ id, declaredId, about }, release), {
          declaredId,
          pointId,
          index,
          before,
          after,
          factoryClass: actionFactory.factoryClass.name,
          parameters: actionFactory.parameters.map(({ name, value }) => ({ name, value })),
          overrides: settings.parameters.get(declaredId) ?? {},
        }),
      ),
    ),
  ];
  return {
    bundles: statuses.map((status) => bundleOverview(status, snapshot, history)),
    points,
    extensions: inOrder(extensions).map((extension) =>
      Object.assign(extension, {
        whyOff: extension.whyOff ?? whyIdle(extension, registry),
        latestFault: latestFaultOf(extension, registry),
        suspended: (!extension.whyOff && isSuspended(extension, registry)) || undefined,
      }),
    ),
    plugins: declared("plugins").map(([plugin, release]) => ({
      ...member(plugin, release),
      pluginClass: plugin.pluginClass.name,
      settings: plugin.settings,
    })),
    pending: pendingOf(snapshot),
    problems,
  };
}

function bundleOverview(status: BundleStatus, snapshot: Snapshot, history: History): BundleOverview {
  const versions = snapshot.bundles.get(status.id) as BundleVersions;
  const selected = selectedRelease(versions, snapshot);
  const isSelected = selected?.file === status.file && status.state !== "pending";
  const release = isSelected ? selected : versions.candidates.find(({ file }) => file?.path === status.file)?.release;
  const least = (release && snapshot.input.levels.ofHost(release)) ?? "none";
  return {
    ...status,
    enabled: versions.enabled,
    hash: release?.hash,
    about: release?.manifest.about ?? {},
    requires: release?.manifest.requirements.map(({ id, range, optional }) => ({ id, range, optional })) ?? [],
    earlier: isSelected ? earlierCopy(versions, snapshot, history) : undefined,
    ...(least !== "none" && { leastIsolation: least }),
    ...(release && status.isolation === "sandbox" && { permissions: permissionsOf(release, snapshot.input) }),
  };
}

function inOrder(extensions: readonly ExtensionOverview[]): ExtensionOverview[] {
  const byPoint = new Map<string, ExtensionOverview[]>();
  for (const extension of extensions) {
    if (!byPoint.has(extension.pointId)) byPoint.set(extension.pointId, []);
    byPoint.get(extension.pointId)?.push(extension);
  }
  return [...byPoint.values()].flatMap((siblings) => order(siblings).sorted);
}

/** Why an enabled extension of a running bundle still gives nothing. */
function whyIdle({ id, pointId }: ExtensionOverview, registry: Registry): string | undefined {
  const [point, extension] = [registry.getExtensionPoint(pointId), registry.getExtension(id)];
  if (!point) return `Its point "${pointId}" is not registered.`;
  if (!registry.isEnabled(point)) return `Its point "${pointId}" is disabled.`;
  if (extension && !registry.isEnabled(extension)) return "The settings cannot be read.";
  const fault = extension && registry.getFault(extension);
  if (fault?.phase === "load") return `It failed to load: ${fault.error.message}`;
  if (!extension || !registry.suspendedUntil(extension)) return undefined;
  return `It is suspended after ${point.suspendAfter} faults in a row, and is tried once every 30 s.`;
}

function isSuspended({ id }: ExtensionOverview, registry: Registry): boolean {
  const extension = registry.getExtension(id);
  return extension !== undefined && registry.suspendedUntil(extension) !== undefined;
}

function latestFaultOf({ id }: ExtensionOverview, registry: Registry): string | undefined {
  const extension = registry.getExtension(id);
  const fault = extension && registry.getFault(extension);
  return fault && fault.phase !== "load" ? describeFault(fault) : undefined;
}

/** Every id that has a switch. */
export function idsOf({ bundles, points, extensions, plugins }: Overview): Set<string> {
  return new Set([
    ...[...bundles, ...points, ...extensions, ...plugins].map(({ id }) => id),
    ...extensions.map(({ declaredId }) => declaredId),
  ]);
}
