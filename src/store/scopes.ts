import { z } from "zod";
import { Queue } from "../async/queue.js";
import { MortiseError, refuse } from "../errors/errors.js";
import type { BundleData, Write } from "../storage/data.js";
import { copyOf, toJson } from "./drafts.js";
import type { HostData } from "./host-data.js";
import { type Sealed, sealedSchema } from "./keyring.js";
import { overridesSchema, type Settings } from "./settings.js";
import type { Store } from "./store.js";
import { type DocumentFormat, mapOf, StoredDocument } from "./stored-document.js";

/** What administrators have decided for one tenant. */
export interface ScopeRecord extends Pick<Settings, "enabled" | "parameters"> {
  /** Those that its parameters refer to. */
  readonly secrets: Map<string, Sealed>;
}

/** It is there once any scope has had settings, and is written after each change so that other processes hear of that. */
export const SCOPES: DocumentFormat<{ revision: number }> = {
  name: "scopes",
  format: 1,
  schema: z.strictObject({ revision: z.number().default(0) }),
  consequence:
    'It is left as it is, and no tenant is served meanwhile. Replace it with { "format": 1, "revision": 1 }.',
};

const recordSchema = z.strictObject({
  enabled: mapOf(z.boolean()),
  parameters: mapOf(overridesSchema),
  secrets: mapOf(sealedSchema),
});

/** No bundle can have it. */
const DATA_ID = ":scopes";
/** A process that is further behind reads everything. */
const CHANGES_KEPT = 100;
const PATIENCE = 30_000;

export type ScopeEdit = (record: ScopeRecord, name: string) => void;

/**
 * Tenants' settings, all of which are in memory. Each is an entry of its own, so that a change costs the same however
 * many there are. Beside them are the number of the latest change, and which scopes each of the last ones touched.
 */
export class ScopeStore {
  readonly records = new Map<string, ScopeRecord>();
  /** False until `records` has once been what is stored. */
  isKnown = false;
  readonly #hint: StoredDocument<{ revision: number }>;
  readonly #data: HostData;
  readonly #onChange: (names: readonly string[]) => void;
  readonly #turns = new Queue();
  #revision = 0;

  constructor(store: Store, data: HostData, onChange: (names: readonly string[]) => void) {
    this.#hint = new StoredDocument(store, SCOPES);
    this.#data = data;
    this.#onChange = onChange;
  }

  refresh(): Promise<void> {
    return this.#turns.run(async () => {
      if (this.#revision === 0) await this.#hint.refresh();
      if (this.#revision === 0) refuse([this.#hint.problem]);
      if (this.#revision > 0 || this.#hint.value.revision > 0) await this.#catchUp(await this.#data.open(DATA_ID));
      this.isKnown = true;
    });
  }

  /** `names` and `edit` see the latest. With `leavesNoTrace`, what was there before is not left in an older file. */
  update(names: () => Iterable<string>, edit: ScopeEdit, leavesNoTrace = false): Promise<void> {
    return this.#turns.run(async () => {
      const data = await this.#data.open(DATA_ID);
      const announce = (): Promise<void> => this.#hint.update((hint) => void hint.revision++);
      // First, since without it nothing is looked for.
      if (this.#revision === 0) await announce();
      for (let isDone = false; !isDone; ) {
        const lock = await data.lock(PATIENCE);
        try {
          await this.#catchUp(data);
          const writes = this.#writesOf([...names()], edit);
          if (writes.length === 0) return;
          const record = { size: 0, migrations: [], versions: [] };
          isDone = await lock.commit({ record, isWhole: false, writes, leavesNoTrace });
        } finally {
          await lock.release();
        }
      }
      await this.#catchUp(data);
      // The others also poll.
      await announce().catch(() => {});
    });
  }

  #writesOf(names: readonly string[], edit: ScopeEdit): Write[] {
    const writes = names.flatMap((name): Write[] => {
      const before = this.records.get(name) ?? recordSchema.parse({});
      const draft = copyOf(before);
      edit(draft, name);
      const isEmpty = draft.enabled.size + draft.parameters.size === 0;
      return toJson(draft) === toJson(before) ? [] : [["scope", name, isEmpty ? null : toJson(draft)]];
    });
    if (writes.length === 0) return [];
    const revision = this.#revision + 1;
    return [
      ...writes,
      ["change", String(revision), JSON.stringify(writes.map(([, name]) => name))],
      ["change", String(revision - CHANGES_KEPT), null],
      ["", "revision", String(revision)],
    ];
  }

  async #catchUp(data: BundleData): Promise<void> {
    const latest = Number((await data.get("", "revision")) ?? 0);
    if (latest === this.#revision) return;
    const texts = (await this.#changedSince(latest, data)) ?? (await this.#everything(data));
    const parsed = Array.from(texts, ([name, text]) => [name, text === undefined ? text : parse(name, text)] as const);
    for (const [name, record] of parsed) {
      if (record) this.records.set(name, record);
      else this.records.delete(name);
    }
    this.#revision = latest;
    this.#onChange([...texts.keys()]);
  }

  async #changedSince(latest: number, data: BundleData): Promise<Map<string, string | undefined> | undefined> {
    const isNear =
      (this.#revision > 0 || latest === 1) && latest > this.#revision && latest - this.#revision < CHANGES_KEPT;
    const texts = new Map<string, string | undefined>();
    for (let revision = this.#revision + 1; isNear && revision <= latest; revision++) {
      const names: string[] | null = JSON.parse((await data.get("change", String(revision))) ?? "null");
      if (!names || names.length > CHANGES_KEPT) return undefined;
      for (const name of names) texts.set(name, await data.get("scope", name));
    }
    return isNear ? texts : undefined;
  }

  async #everything(data: BundleData): Promise<Map<string, string | undefined>> {
    return new Map([
      ...Array.from(this.records.keys(), (name) => [name, undefined] as const),
      ...(await data.entries("scope")),
    ]);
  }
}

function parse(name: string, text: string): ScopeRecord {
  try {
    return recordSchema.parse(JSON.parse(text));
  } catch {
    throw new MortiseError("STATE_DAMAGED", `The settings of the scope "${name}" cannot be read. Restore them.`);
  }
}
