import { type Problem, problem } from "../errors/errors.js";
import type { Missing } from "../registry/catalogue.js";
import type { BundleHistory } from "../store/history.js";
import { isBundleEnabled, isMemberEnabled } from "../store/settings.js";
import { stateOf } from "./bundle-state.js";
import type { BundleVersions } from "./bundle-versions.js";
import type { UpdatePlan } from "./plan.js";

const MOST_NAMED = 20;

/** The enabled points and extensions of the bundles that should be running and are not. */
export function missingOf(plan: UpdatePlan): Missing[] {
  const { settings } = plan.input;
  const { chosen } = plan.resolution;
  const idle = [...plan.bundles.values(), ...awayBundles(plan)].filter(({ id, enabled }) => enabled && !chosen.has(id));
  const running = idle.length === 0 ? [] : [...chosen.values()].flatMap(({ manifest }) => manifest.extensions);
  const live = new Set(running.flatMap(({ targets }) => targets.map(({ id }) => id)));
  return idle.flatMap((versions) => {
    const candidates = versions.candidates.filter(({ excluded }) => excluded?.state !== "pending");
    if (!candidates[0]) return [];
    const reason = stateOf(candidates[0], versions, plan).problems[0]?.message ?? "";
    const manifest = candidates.find(({ release }) => release)?.release?.manifest;
    const bundle = { id: versions.id, about: manifest?.about };
    const points = (manifest?.points ?? [])
      .filter((point) => isMemberEnabled(settings, point, bundle))
      .map(({ id, failClosed }) => ({ pointId: id, failClosed, reason }));
    const extensions = claimsOf(versions, plan)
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

/** Adds to a place's problem the ids that `uninstall` and `disable` want, since those bundles are listed nowhere. */
export function withAwayBundles(found: Problem, away: ReadonlyMap<string, string> | undefined): Problem {
  const ids = [...(away ?? [])].flatMap(([id, place]) => (place === found.file ? `"${id}"` : []));
  if (ids.length === 0) return found;
  const more = ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : "";
  return { ...found, message: `${found.message} It held ${ids.slice(0, MOST_NAMED).join(", ")}${more}.` };
}

/** A folder that is away is not a folder whose bundles were deleted. */
function awayBundles({ input, bundles }: UpdatePlan): BundleVersions[] {
  return [...input.away].flatMap(([id, folder]) => {
    if (bundles.has(id)) return [];
    const reason = `This is away, and "${id}" with it. Bring it back, or uninstall "${id}".`;
    const excluded = { state: "failed" as const, problems: [problem("FILE_UNREADABLE", reason, { file: folder })] };
    const lastGood = input.fallbacks.get(id)?.[0];
    // The one with no release stands for what the history says that it extends.
    const candidates = [lastGood, undefined].map((release) => ({ file: undefined, release, excluded }));
    const enabled = isBundleEnabled(input.settings, id, lastGood?.manifest);
    return { id, enabled, candidates, eligible: [], current: undefined };
  });
}

/** What a bundle extends: by its manifest, else by what can be made out in it, and by what it was last known to. */
export function claimsOf({ id, candidates }: BundleVersions, { input }: UpdatePlan): BundleHistory["claims"] {
  const approved = candidates.filter(({ excluded }) => excluded?.state !== "pending");
  const claims = approved.flatMap(
    ({ release, file }) =>
      release?.manifest.extensions.flatMap(({ targets }) => targets) ?? file?.sniffed?.extensions ?? [],
  );
  const remembered = approved.some(({ release }) => !release) ? (input.history.bundles.get(id)?.claims ?? []) : [];
  return [
    ...new Map(
      [...claims, ...remembered].map((claim) => [
        `${claim.id} ${claim.pointId}`,
        { id: claim.id, pointId: claim.pointId },
      ]),
    ).values(),
  ];
}
