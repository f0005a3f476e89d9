import { MortiseError, type Place } from "../errors/errors.js";
import { MANIFEST_LIMITS, type ManifestLimits } from "../manifest/parse-manifest.js";

/** Sizes are in bytes and times in milliseconds. docs/limits.md gives the defaults. */
export interface Limits extends ManifestLimits {
  /** The size of a zip or jar. */
  readonly archiveBytes: number;
  /** The size of all of a bundle's files, unpacked. */
  readonly inflatedBytes: number;
  /** The number of its files and folders. */
  readonly entries: number;
  /** The number of parts in a path inside it. */
  readonly pathDepth: number;
  /** How long a factory's or a processor's promise is awaited. */
  readonly callTimeout: number;
  /** How long loading a module may take. */
  readonly loadTimeout: number;
  /** How long unloading waits for iterations under way, and then for each piece of clean-up. */
  readonly unloadTimeout: number;
  /** How long the host waits for a synchronous call into an isolated bundle, beside start-up and its own callbacks. */
  readonly syncCallTimeout: number;
  /** The memory that one isolated bundle's code may take. */
  readonly isolatedMemory: number;
  /** The size of one value in a bundle's storage, as JSON. */
  readonly storedValueBytes: number;
  /** The size of all that one bundle has in its storage. */
  readonly storageBytes: number;
  /** How long the migrations of one update of a bundle may take together. */
  readonly migrationTimeout: number;
}

export const DEFAULT_LIMITS: Limits = {
  ...MANIFEST_LIMITS,
  archiveBytes: 256 * 2 ** 20,
  inflatedBytes: 512 * 2 ** 20,
  entries: 50_000,
  pathDepth: 64,
  callTimeout: 10_000,
  loadTimeout: 60_000,
  unloadTimeout: 10_000,
  syncCallTimeout: 1000,
  isolatedMemory: 256 * 2 ** 20,
  storedValueBytes: 2 ** 20,
  storageBytes: 64 * 2 ** 20,
  migrationTimeout: 300_000,
};

const MEASURES = {
  archiveBytes: "The archive has more than % bytes",
  inflatedBytes: "Unpacked, the bundle has more than % bytes",
  entries: "The bundle has more than % files and folders",
  pathDepth: "A path in the bundle is more than % levels deep",
} as const;

export function checkLimit(limit: keyof typeof MEASURES, value: number, limits: Limits, place: Place): void {
  if (value <= limits[limit]) return;
  const reason = `${MEASURES[limit].replace("%", String(limits[limit]))}. Make it smaller, or raise limits.${limit}.`;
  throw new MortiseError("LIMIT_EXCEEDED", reason, place);
}
