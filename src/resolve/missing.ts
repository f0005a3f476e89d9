import type { Outcome } from "../manager/update/snapshot.js";
import type { Absence } from "../registry/catalogue.js";
import type { BundleHistory } from "../store/history.js";
import { isMemberEnabled } from "../store/settings.js";
import { verdictOf } from "./bundle-state.js";
import type { Contest } from "./bundle-versions.js";

/** The enabled points and extensions of the bundles that should be running and are not. */
export function absencesOf(outcome: Outcome): Absence[] {
  const { settings } = outcome.situation;
  const idle = [...outcome.contests.values()].filter(({ id, enabled }) => enabled && !outcome.running.has(id));
  const live = new Set(
    idle.length === 0 ? [] : [...outcome.running.values()].flatMap(({ extensions }) => extensions.map(({ id }) => id)),
  );
  return idle.flatMap((contest) => {
    const entrants = contest.entrants.filter(({ barred }) => barred?.state !== "pending");
    if (!entrants[0]) return [];
    const reason = verdictOf(entrants[0], contest, outcome).problems[0]?.message ?? "";
    const manifest = entrants.find(({ release }) => release)?.release?.manifest;
    const bundle = { id: contest.id, about: manifest?.about };
    const points = (manifest?.points ?? [])
      .filter((point) => isMemberEnabled(settings, point, bundle))
      .map(({ id, failClosed }) => ({ pointId: id, failClosed, reason }));
    const extensions = claimsOf(contest, outcome)
      .filter(({ id, pointId }) => {
        const declaredId = id.split(":")[0];
        const about = manifest?.extensions.find((extension) => extension.id === declaredId)?.about;
        // An unreadable manifest does not say which of the two forms its extension's id has.
        const member = { id: `${declaredId}:${pointId}`, declaredId, about };
        return !live.has(id) && isMemberEnabled(settings, member, bundle);
      })
      .map(({ id, pointId }) => ({ pointId, extensionId: id, reason }));
    return [...points, ...extensions];
  });
}

/** What a bundle extends: by its manifest, else by what can be made out in it, and by what it was last known to. */
export function claimsOf({ id, entrants }: Contest, { situation }: Outcome): BundleHistory["claims"] {
  const approved = entrants.filter(({ barred }) => barred?.state !== "pending");
  const claims = approved.flatMap(
    ({ release, file }) =>
      release?.manifest.extensions.flatMap(({ targets }) => targets) ?? file?.sniffed?.extensions ?? [],
  );
  const remembered = approved.some(({ release }) => !release) ? (situation.history.bundles.get(id)?.claims ?? []) : [];
  return [
    ...new Map(
      [...claims, ...remembered].map((claim) => [
        `${claim.id} ${claim.pointId}`,
        { id: claim.id, pointId: claim.pointId },
      ]),
    ).values(),
  ];
}
