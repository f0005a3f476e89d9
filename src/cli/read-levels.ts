import { refuse } from "../errors/errors.js";
import { storeOf } from "../manager/internals.js";
import { Levels } from "../resolve/levels.js";
import { ISOLATION } from "../store/isolation.js";
import { LEVELS_RECORD, readLevels } from "../store/levels-record.js";
import { StoredDocument } from "../store/stored-document.js";
import type { HostSetup } from "./host-setup.js";

/** The real host's levels, for a throw-away host that has a store of its own. `--isolation` can only raise them. */
export async function levelsOf({ options, record, flags }: HostSetup): Promise<Levels> {
  const store = storeOf(options, options.stateDirectory);
  const isolation = new StoredDocument(store, ISOLATION);
  try {
    const [recorded] = await Promise.all([readLevels(new StoredDocument(store, LEVELS_RECORD)), isolation.refresh()]);
    // An author's machine may have the host's config, and no way to its database.
    const isElsewhere = isolation.problem !== undefined && store.folder !== undefined && record === undefined;
    if (!isElsewhere) refuse([isolation.problem]);
    return new Levels({
      option: options.isolation,
      recorded: isElsewhere || (recorded.preview && flags.isolation) ? undefined : recorded,
      least: flags.isolation,
      raised: isolation.value.raised,
    });
  } finally {
    if (store !== options.store) await store.close();
  }
}
