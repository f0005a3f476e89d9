import { mkdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { locate, type Problem, problemsOf } from "../errors/errors.js";
import { pruneCopies, putCopy, readCopy } from "../jobs/database/copies.js";
import type { Database } from "../jobs/database/database.js";
import { HISTORY, KEPT_COPIES } from "../store/history.js";
import { hashSchema } from "../store/settings.js";
import type { Store, StoreFolder, Upload } from "../store/store.js";
import { type DocumentFormat, mapOf, StoredDocument } from "../store/stored-document.js";
import { listNames, writeWhole } from "../system/durable-file.js";

type Entry = Omit<Upload, "name" | "bytes">;
type Uploads = { readonly files: Map<string, Entry> };

const UPLOADS: DocumentFormat<Uploads> = {
  name: "uploads",
  format: 1,
  schema: z.strictObject({
    files: mapOf(
      z.object({
        bundleId: z.string(),
        hash: hashSchema,
        earlier: z.array(z.object({ hash: hashSchema, version: z.string().optional(), untried: z.array(z.string()) })),
      }),
    ).refine((files) => [...files.keys()].every((name) => /^[^./\\][^/\\]*$/.test(name)), "expected plain file names"),
  }),
  consequence: "It is left as it is, and each replica keeps the uploads that it has. Restore it from a backup.",
};

/** This replica's mirror of the uploaded bundles. It is an ordinary folder of bundles, so it serves on in an outage. */
export class UploadsFolder implements StoreFolder {
  readonly directory: string;
  problem: Problem | undefined;
  readonly #store: Store;
  readonly #database: () => Promise<Database>;
  readonly #document: StoredDocument<Uploads>;
  /** What the folder holds. */
  readonly #mirrored: StoredDocument<Uploads>;

  constructor(directory: string, store: Store, database: () => Promise<Database>) {
    this.directory = directory;
    this.#store = store;
    this.#database = database;
    this.#document = new StoredDocument(store, UPLOADS);
    this.#mirrored = new StoredDocument(store, { ...UPLOADS, name: "shared-uploads", consequence: "Delete it." });
  }

  async refresh(): Promise<void> {
    await Promise.all([this.#document.refresh(), this.#mirrored.refresh()]);
    this.problem = this.#document.problem;
    try {
      await mkdir(this.directory, { recursive: true });
      if (!this.problem) await this.#mirror(this.#document.value.files);
    } catch (error) {
      [this.problem] = problemsOf(locate(error, { file: this.directory }, "WRITE_FAILED"));
    }
  }

  async put({ name, bytes, ...entry }: Upload): Promise<void> {
    const database = await this.#database();
    await database.transaction((connection) => putCopy(connection, entry.hash, async () => bytes));
    for (const { hash } of entry.earlier) {
      const read = async (): Promise<Buffer> => readFile((await this.#store.locateCopy(hash)).copy);
      await database.transaction((connection) => putCopy(connection, hash, read));
    }
    await this.#document.update(({ files }) => void files.set(name, entry));
    await database.transaction(pruneCopies).catch(() => {});
  }

  async remove(name: string): Promise<void> {
    await this.#document.update(({ files }) => void files.delete(name));
  }

  async #mirror(files: Uploads["files"]): Promise<void> {
    const present = listNames(this.directory).filter((name) => !name.startsWith("."));
    for (const [name, entry] of files) {
      if (present.includes(name) && this.#mirrored.value.files.get(name)?.hash === entry.hash) continue;
      await this.#inherit(join(this.directory, name), entry);
      await writeWhole(join(this.directory, name), await this.#fetch(entry.hash));
      await this.#mirrored.update((mirrored) => void mirrored.files.set(name, entry));
    }
    for (const name of present.filter((one) => !files.has(one))) {
      await rm(join(this.directory, name), { force: true });
      await this.#mirrored.update((mirrored) => void mirrored.files.delete(name));
    }
  }

  /** A replica that never ran the versions before an upload gets them too, so that it falls and rolls back as the others do. */
  async #inherit(file: string, { bundleId, earlier }: Entry): Promise<void> {
    if (earlier.length === 0) return;
    const kept = await this.#store.listCopies();
    for (const { hash } of earlier) if (!kept.has(hash)) await this.#store.putCopy(hash, await this.#fetch(hash));
    await new StoredDocument(this.#store, HISTORY).update(({ bundles }) => {
      const history = bundles.get(bundleId) ?? { file, active: true, parameters: new Map(), refused: [], claims: [] };
      const own = bundles.get(bundleId)?.copies ?? [];
      if (own[0]?.hash === earlier[0]?.hash) return;
      const others = own.filter((copy) => !earlier.some(({ hash }) => hash === copy.hash));
      const copies = [...earlier.map((copy) => ({ ...copy, file })), ...others].slice(0, KEPT_COPIES);
      bundles.set(bundleId, { ...history, copies });
    });
  }

  async #fetch(hash: string): Promise<Buffer> {
    return (await this.#database()).run((connection) => readCopy(connection, hash));
  }
}
