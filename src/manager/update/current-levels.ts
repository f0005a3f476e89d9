import { refuse } from "../../errors/errors.js";
import { Levels } from "../../resolve/levels.js";
import type { Isolation } from "../../store/isolation.js";
import { type LevelsRecord, readLevels } from "../../store/levels-record.js";
import type { HostState } from "./host-state.js";

type State = Pick<HostState, "configuration" | "isolation" | "levelsRecord">;

/** Undefined for a real host, which has its own option. */
export async function recordedLevels({ configuration, levelsRecord }: State): Promise<LevelsRecord | undefined> {
  if (!configuration.passive && !configuration.preview) return undefined;
  const recorded = await readLevels(levelsRecord);
  return recorded.preview && configuration.preview ? undefined : recorded;
}

export function levelsFor({ configuration }: State, { raised }: Isolation, recorded: LevelsRecord | undefined): Levels {
  return new Levels({ option: configuration.isolation, least: configuration.preview?.least, recorded, raised });
}

/** Throws if it has never been known what administrators have chosen. */
export async function currentLevels(state: State): Promise<Levels> {
  const { isolation } = state;
  const [recorded] = await Promise.all([recordedLevels(state), isolation.refresh()]);
  if (!isolation.known) refuse([isolation.problem]);
  return levelsFor(state, isolation.value, recorded);
}
