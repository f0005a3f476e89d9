import { orphanedSettings } from "../../resolve/orphans.js";
import type { UpdatePlan } from "../../resolve/plan.js";
import { isPresent } from "../../resolve/plan.js";
import type { History } from "../../store/history.js";
import type { BundleNotes } from "../../store/retained.js";

const DAY = 24 * 60 * 60 * 1000;

/** How long what belongs to a vanished file is kept. */
const KEPT_FOR = 7 * DAY;

export interface NoteFacts {
  readonly plan: UpdatePlan;
  /** As stored, before this plan is recorded in it. */
  readonly history: History;
  /** The bundles whose files are gone from a folder that is there. */
  readonly gone: ReadonlySet<string>;
  readonly hostVersion: string | undefined;
  readonly now: number;
}

export function hasExpired(since: string | undefined, now: number): boolean {
  return since !== undefined && now - Date.parse(since) >= KEPT_FOR;
}

/** The bundles that may need notes. Nearly none does. */
export function idsToNote({ plan, history, gone }: NoteFacts): string[] {
  const ids = [...gone, ...plan.input.settings.rolledBack.keys(), ...orphanedSettings(plan).keys()];
  for (const [id, { candidates }] of plan.bundles) {
    if (candidates.length > 1 || !candidates[0]?.release || history.bundles.get(id)?.parameters.size) ids.push(id);
  }
  return ids;
}

/** What a bundle's notes should be. Undefined for none. Pure. */
export function notesOf(id: string, old: BundleNotes, facts: NoteFacts): BundleNotes | undefined {
  const { plan, history, gone, now } = facts;
  const versions = isPresent(id, plan) ? plan.bundles.get(id) : undefined;
  if (!versions && !history.bundles.has(id)) return undefined;
  const pins = pinsOf(id, old, facts);
  const notes: BundleNotes = {
    vanished: versions ? undefined : (old.vanished ?? (gone.has(id) ? timeOf(now) : undefined)),
    unreadable: versions
      ? history.bundles.has(id) && versions.candidates.some(({ release }) => !release)
      : old.unreadable,
    rollback: rollbackOf(id, old, facts),
    parameters: parametersOf(id, old, pins, facts),
    pins,
    orphans: versions ? orphanedSettings(plan).get(id) : old.orphans,
  };
  const kept = Object.entries(notes).filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value));
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

function rollbackOf(id: string, { rollback }: BundleNotes, { plan, now }: NoteFacts): BundleNotes["rollback"] {
  const hashes = plan.input.settings.rolledBack.get(id);
  if (!hashes) return undefined;
  const candidates = plan.bundles.get(id)?.candidates ?? [];
  const files = candidates.flatMap(({ file }) => (file?.hash && hashes.includes(file.hash) ? file.path : []));
  if (files.length > 0) return { files };
  return rollback && { files: rollback.files, vanished: rollback.vanished ?? timeOf(now) };
}

type Pins = NonNullable<BundleNotes["pins"]>;

/** Hosts of other versions may run later copies, and push this host's out of the history. */
function pinsOf(id: string, { pins = [] }: BundleNotes, { plan, hostVersion: host, now }: NoteFacts): Pins {
  const live = pins.filter(({ seen }) => !hasExpired(seen, now));
  const release = plan.resolution.chosen.get(id);
  if (host === undefined || !release) return live;
  const others = live.filter((pin) => pin.host !== host);
  if (plan.bundles.get(id)?.candidates[0]?.release === release) return others;
  const own = live.find((pin) => pin.host === host);
  if (own?.copy.hash === release.hash && now - Date.parse(own.seen) < DAY) return live;
  const { hash, version, file } = release;
  const untried = plan.input.history.bundles.get(id)?.copies.find((copy) => copy.hash === hash)?.untried ?? [];
  return [...others, { host, copy: { hash, ...(version && { version }), file, untried }, seen: timeOf(now) }];
}

/** The history has the overrides of the latest copy only, so they move here when another takes its place. */
function parametersOf(
  id: string,
  { parameters = [] }: BundleNotes,
  pins: Pins,
  facts: NoteFacts,
): BundleNotes["parameters"] {
  const { copies = [], parameters: overrides = new Map() } = facts.history.bundles.get(id) ?? {};
  const [latest, running] = [copies[0]?.hash, facts.plan.resolution.chosen.get(id)?.hash];
  const needed = [...copies, ...pins.map(({ copy }) => copy)].map(({ hash }) => hash);
  const kept = parameters.filter(({ hash }) => needed.includes(hash));
  if (latest === undefined || running === undefined || running === latest) return kept;
  return [...kept.filter(({ hash }) => hash !== latest), ...(overrides.size > 0 ? [{ hash: latest, overrides }] : [])];
}

function timeOf(now: number): string {
  return new Date(now).toISOString();
}
