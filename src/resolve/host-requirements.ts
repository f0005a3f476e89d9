import { placeIn, type Release } from "../bundle/release.js";
import { type Problem, problem } from "../errors/errors.js";
import { declarationsOf } from "../manifest/manifest.js";
import { satisfies } from "../manifest/version.js";

export interface HostVersions {
  readonly version: string | undefined;
  readonly baseVersion: string | undefined;
}

/** Why a release does not suit this host, if it does not. Both base versions are inclusive. */
export function unmetByHost(release: Release, { version, baseVersion }: HostVersions): Problem | undefined {
  const { manifest } = release;
  const unmet = (needs: string, has: string, line?: number): Problem =>
    problem(
      "REQUIREMENT_UNMET",
      `"${release.id}" needs ${needs}, and this is ${has}. Get a version made for this host.`,
      placeIn(release, line),
    );

  const wanted = manifest.hostRequirement;
  if (version !== undefined && wanted && !satisfies(version, wanted.range))
    return unmet(`a host of version ${wanted.range}`, version, wanted.line);
  if (baseVersion === undefined) return undefined;
  for (const { about, line } of [
    { about: manifest.about, line: undefined },
    ...declarationsOf(manifest).map(([, member]) => member),
  ]) {
    const { minBaseVersion: min, maxBaseVersion: max } = about;
    if (min && !satisfies(baseVersion, `>=${threeParts(min)}`))
      return unmet(`base version ${min} or later`, baseVersion, line);
    if (max && !satisfies(baseVersion, `<=${threeParts(max)}`))
      return unmet(`base version ${max} or earlier`, baseVersion, line);
  }
  return undefined;
}

function threeParts(version: string): string {
  return version.replace(/^(v?\d+\.\d+\.\d+)\.\d+/i, "$1");
}
