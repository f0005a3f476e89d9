import type { Problem } from "../errors/errors.js";
import { warning } from "../errors/errors.js";
import { memberIds } from "../manifest/manifest.js";
import { describedRelease } from "./bundle-state.js";
import type { UpdatePlan } from "./plan.js";

const found = new WeakMap<UpdatePlan["resolution"], Map<string, string[]>>();

/**
 * By bundle: the ids that are configured or switched off, and that it no longer declares, or spells in another case.
 * Nothing else declares them, so those settings do nothing.
 */
export function orphanedSettings(plan: UpdatePlan): ReadonlyMap<string, readonly string[]> {
  const orphans = found.get(plan.resolution) ?? findOrphans(plan);
  found.set(plan.resolution, orphans);
  return orphans;
}

export function orphanWarnings(id: string, file: string, plan: UpdatePlan): Problem[] {
  const { enabled, parameters } = plan.input.settings;
  return (orphanedSettings(plan).get(id) ?? []).map((orphan) => {
    const [isOff, isConfigured] = [enabled.get(orphan) === false, parameters.has(orphan)];
    const what = [isOff && "is disabled", isConfigured && "has parameters"].filter(Boolean).join(" and ");
    const clear = [isOff && "enable it", isConfigured && "reset its parameters"].filter(Boolean).join(" and ");
    const reason = `"${orphan}" ${what}, but this version has no such id, so that does nothing. Make the same settings for what replaces it. To dismiss this, ${clear}.`;
    return warning("ORPHANED_SETTINGS", reason, { file });
  });
}

function findOrphans(plan: UpdatePlan): Map<string, string[]> {
  const { settings, fallbacks, history, retained } = plan.input;
  const off = [...settings.enabled].flatMap(([id, enabled]) => (enabled ? [] : id));
  const unclaimed = new Set([...off, ...settings.parameters.keys()]);
  for (const id of unclaimed) if (plan.bundles.has(id) || plan.input.away.has(id)) unclaimed.delete(id);
  const orphans = new Map<string, string[]>();
  if (unclaimed.size === 0) return orphans;
  const releases = [...plan.bundles.values()].flatMap((versions) => describedRelease(versions, plan) ?? []);
  const declared = releases.map(({ id, manifest }) => [id, ...memberIds(manifest)]);
  for (const ids of declared) for (const id of ids) unclaimed.delete(id);
  const byFolded = new Map([...unclaimed].map((id) => [id.toLowerCase(), id]));
  // A file may have changed the bundle's own id.
  const replaced = new Map(
    [...history.bundles].flatMap(([id, { file }]) => (plan.bundles.has(id) ? [] : [[file, id]])),
  );
  for (const [index, { id, hash, file }] of unclaimed.size > 0 ? releases.entries() : []) {
    const lastGood = fallbacks.get(id)?.[0];
    const formerId = replaced.get(file);
    const formerGood = formerId === undefined ? undefined : fallbacks.get(formerId)?.[0];
    const former = [
      ...(formerGood ? [formerGood.id, ...memberIds(formerGood.manifest)] : []),
      ...(retained.bundles.get(id)?.orphans ?? []),
      ...(lastGood && lastGood.hash !== hash ? memberIds(lastGood.manifest) : []),
      ...(declared[index] ?? []).flatMap((one) => byFolded.get(one.toLowerCase()) ?? []),
    ].filter((one) => unclaimed.has(one));
    if (former.length > 0) orphans.set(id, [...new Set(former)]);
  }
  return orphans;
}
