import { refuse } from "../../errors/errors.js";
import { Levels } from "../../resolve/levels.js";
import { ISOLATION, type Isolation } from "../../store/isolation.js";
import { LEVELS_RECORD, type LevelsRecord, readLevels } from "../../store/levels-record.js";
import { StoredDocument } from "../../store/stored-document.js";
import type { Configuration } from "./configuration.js";

/** Undefined for a real host, which has its own option. */
export async function recordedLevels(
  { passive, preview }: Configuration,
  document: StoredDocument<LevelsRecord>,
): Promise<LevelsRecord | undefined> {
  if (!passive && !preview) return undefined;
  const recorded = await readLevels(document);
  return recorded.preview && preview ? undefined : recorded;
}

export function levelsFor(
  { isolation, preview }: Configuration,
  { raised }: Isolation,
  recorded: LevelsRecord | undefined,
): Levels {
  return new Levels({ option: isolation, least: preview?.least, recorded, raised });
}

/** The levels as they are stored now, for use beside updates. If they cannot be read, it gives `lastKnown` or throws. */
export async function currentLevels(configuration: Configuration, lastKnown?: Levels): Promise<Levels> {
  const isolation = new StoredDocument(configuration.store, ISOLATION);
  const record = new StoredDocument(configuration.store, LEVELS_RECORD);
  const [recorded] = await Promise.all([recordedLevels(configuration, record), isolation.refresh()]);
  if (isolation.problem && lastKnown) return lastKnown;
  refuse([isolation.problem]);
  return levelsFor(configuration, isolation.value, recorded);
}
