import { type ZodType, z } from "zod";
import { MortiseError, messageOf, type Problem, problemsOf } from "../errors/errors.js";
import { describeViolations, zodViolations } from "../errors/violations.js";
import { copyOf, newsIn, toJson, undoOf } from "./drafts.js";
import type { Store } from "./store.js";

export interface DocumentFormat<T> {
  readonly name: string;
  readonly format: number;
  /** Of everything but `format`. It must accept `{}`. */
  readonly schema: ZodType<T>;
  /** What it means for the host that the document cannot be read, and what to do. */
  readonly consequence: string;
}

/** An edit that is to be stored together with something else. */
export interface DocumentChange {
  /** For a store that can do both in one transaction. */
  editText(text: string | undefined): string;
  /** Otherwise: runs `work`, which calls `store` once all that is left is unlikely to fail. If it does, the edit is undone. */
  storeDuring(work: (store: () => Promise<void>) => Promise<void>): Promise<void>;
}

/** A JSON object, read as a `Map` so that an id such as `constructor` is a key like any other. */
export function mapOf<V>(value: ZodType<V>): ZodType<Map<string, V>> {
  const asMap = (json: unknown): unknown =>
    typeof json === "object" && json !== null && !Array.isArray(json) ? new Map(Object.entries(json)) : json;
  return z.preprocess(asMap, z.map(z.string(), value)).default(() => new Map());
}

/** A versioned JSON document in a store. One that cannot be understood is reported and never written over. */
export class StoredDocument<T extends object> {
  /** The latest contents that could be read. The same object until they change. */
  value: T;
  /** Why the stored text cannot be used now. */
  problem: Problem | undefined;
  /** False while `value` is only a stand-in, because the document has never been readable. */
  known = false;
  readonly #store: Store;
  readonly #format: DocumentFormat<T>;
  #text: string | undefined;

  constructor(store: Store, format: DocumentFormat<T>) {
    this.#store = store;
    this.#format = format;
    this.value = format.schema.parse({});
  }

  /** A document that has gone missing keeps its contents, and the next update writes them back. */
  async refresh(): Promise<void> {
    try {
      const text = await this.#store.read(this.#format.name);
      if (text !== undefined && text !== this.#text) this.#adopt(text);
      this.known = true;
      this.problem = undefined;
    } catch (error) {
      const own = error instanceof MortiseError && /^(STATE|DATABASE)_/.test(error.code);
      [this.problem] = problemsOf(
        own ? error : this.#unusable("STATE_DAMAGED", `It cannot be read: ${messageOf(error).replace(/\.$/, "")}.`),
      );
    }
  }

  /** What `update` would make of the latest contents. Nothing is stored. */
  preview(edit: (draft: T) => void): T {
    const draft = copyOf(this.value);
    edit(draft);
    return draft;
  }

  /** Whether `edit` would change the latest contents. */
  differs(edit: (draft: T) => void): boolean {
    return this.#serialize(this.preview(edit)) !== this.#text;
  }

  /** `edit` may assign to the draft's properties, and set and delete in its maps. What lies deeper is shared. */
  async update(edit: (draft: T) => void): Promise<void> {
    let [draft, written] = [this.value, ""];
    await this.#store.update(this.#format.name, (text) => {
      [draft, written] = this.#apply(edit, text);
      return written;
    });
    if (written !== this.#text) [this.value, this.#text] = [draft, written];
    this.known = true;
    this.problem = undefined;
  }

  /** `edit` may change only what is in the document's maps. */
  change(edit: (draft: T) => void): DocumentChange {
    return {
      editText: (text) => this.#apply(edit, text)[1],
      storeDuring: async (work) => {
        let [undo, stored] = [(_draft: T): void => {}, false];
        const store = async (): Promise<void> => {
          await this.update((draft) => {
            const before = copyOf(draft);
            edit(draft);
            undo = undoOf(before, copyOf(draft));
          });
          stored = true;
        };
        await work(store).catch(async (error: unknown) => {
          if (stored) await this.update(undo);
          throw error;
        });
      },
    };
  }

  #apply(edit: (draft: T) => void, text: string | undefined): [draft: T, text: string] {
    const before = text === undefined || text === this.#text ? this.value : this.#parse(text);
    const draft = copyOf(before);
    edit(draft);
    // What would not read back must not be written. Only what is new is checked, as there may be thousands of entries.
    const issues = this.#format.schema.safeParse(JSON.parse(toJson(newsIn(before, draft)))).error?.issues;
    if (!issues) return [draft, this.#serialize(draft)];
    const reason = `That cannot be stored (${describeViolations(zodViolations(issues).slice(0, 3))}).`;
    throw new MortiseError("INVALID_ARGUMENT", reason, { file: this.#store.describe(this.#format.name) });
  }

  #adopt(text: string): void {
    this.value = this.#parse(text);
    this.#text = text;
  }

  #serialize(value: T): string {
    return `${toJson({ format: this.#format.format, ...value }, 2)}\n`;
  }

  #parse(text: string): T {
    let json: Record<string, unknown>;
    try {
      json = Object(JSON.parse(text));
    } catch (error) {
      throw this.#unusable("STATE_DAMAGED", `It is not JSON: ${messageOf(error)}.`);
    }
    const { format, ...contents } = json;
    if (typeof format === "number" && format > this.#format.format) {
      throw this.#unusable(
        "STATE_TOO_NEW",
        `It has format ${format}, and needs a newer Mortise: this one reads format ${this.#format.format}.`,
      );
    }
    if (format !== this.#format.format)
      throw this.#unusable("STATE_DAMAGED", `It lacks "format": ${this.#format.format}.`);
    const result = this.#format.schema.safeParse(contents);
    if (result.success) return result.data;
    throw this.#unusable(
      "STATE_DAMAGED",
      `It is damaged (${describeViolations(zodViolations(result.error.issues).slice(0, 3))}).`,
    );
  }

  #unusable(code: "STATE_DAMAGED" | "STATE_TOO_NEW", reason: string): MortiseError {
    return new MortiseError(code, `${reason} ${this.#format.consequence}`, {
      file: this.#store.describe(this.#format.name),
    });
  }
}
