import type * as Semver from "semver";
import { lazyLibrary } from "../system/lazy-library.js";

const semver = lazyLibrary<typeof Semver>("semver");

/** semver's own limit for a version. */
const LONGEST = 256;

/** Reads `2`, `2.0`, `1.1-beta2`, `1.1beta2`, `v1.2.3` and `1.2.3.4`. A fourth number only breaks ties. */
export function parseVersion(text: string): Semver.SemVer | undefined {
  if (text.length > LONGEST) return undefined;
  const match = /^v?(\d+(?:\.\d+){0,3})(?:(?:[-_. ](?=[a-z])|-|(?=[a-z]))([\da-z][\da-z._-]*))?(?:\+[\w.-]+)?$/i.exec(
    text,
  );
  if (!match) return undefined;
  const [major, minor = 0, patch = 0, fourth] = (match[1] as string).split(".").map(Number);
  // Split at digits, so that beta10 comes after beta2.
  const tags = match[2]?.match(/\d+|[a-z]+/gi)?.map((tag) => tag.replace(/^0+(?=\d)/, ""));
  const suffix = (tags ? `-${tags.join(".")}` : "") + (fourth ? `+${fourth}` : "");
  return semver().parse(`${major}.${minor}.${patch}${suffix}`) ?? undefined;
}

/** No version is lower than any. */
export function compareVersions(a: string | undefined, b: string | undefined): number {
  if (a === b) return 0;
  const [first, second] = [a, b].map((text) => (text === undefined ? undefined : parseVersion(text)));
  return first && second ? semver().compareBuild(first, second) : Number(Boolean(first)) - Number(Boolean(second));
}

export function isRange(range: string): boolean {
  return range.length <= LONGEST && semver().validRange(normalizeRange(range)) !== null;
}

/** A prerelease matches as the release it leads to, unless the range itself names a prerelease. */
export function satisfies(version: string | undefined, range: string): boolean {
  if (range === "*") return true;
  const parsed = version === undefined ? undefined : parseVersion(version);
  if (!parsed) return false;
  const normal = normalizeRange(range);
  if (/\d-\w/.test(normal)) return semver().satisfies(parsed, normal, { includePrerelease: true });
  return semver().satisfies(`${parsed.major}.${parsed.minor}.${parsed.patch}`, normal);
}

/** Lets a range spell its prereleases as versions may: `>=1.1-beta2`. */
function normalizeRange(range: string): string {
  return range.replace(
    /\d+(?:\.\d+)*-?(?!x\b)[a-z][\w.-]*|\d+(?:\.\d+)*-\d[\w.-]*/gi,
    (text) => parseVersion(text)?.version ?? text,
  );
}
