import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { locate, type Problem, problemsOf } from "../errors/errors.js";
import { type Pieces, piecesOfCopy, pruneCopies, putCopy, readCopy } from "../jobs/database/copies.js";
import type { Database } from "../jobs/database/database.js";
import type { Connection } from "../jobs/database/tables.js";
import { putCopy as keepCopy } from "../store/copies.js";
import { HISTORY, KEPT_COPIES } from "../store/history.js";
import { hashSchema } from "../store/settings.js";
import type { Store, StoreFolder, Upload } from "../store/store.js";
import { type DocumentFormat, mapOf, StoredDocument } from "../store/stored-document.js";
import { type Bytes, piecesOf } from "../system/bytes.js";
import { listNames, writeWhole } from "../system/durable-file.js";
import { makeFolder, makeStateDirectory } from "../system/permissions.js";
import { spool } from "../system/spool.js";

export type Edit = (text: string | undefined) => string;

/** The database, as a store lends it to its folder. */
interface Shared {
  database(): Promise<Database>;
  /** Runs `work` in one transaction, of which `update` is part. */
  together(work: (transaction: Connection, update: Store["update"]) => Promise<void>): Promise<void>;
}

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
  readonly #shared: Shared;
  readonly #document: StoredDocument<Uploads>;
  /** What the folder holds. */
  readonly #mirrored: StoredDocument<Uploads>;

  constructor(directory: string, store: Store, shared: Shared) {
    this.directory = directory;
    this.#store = store;
    this.#shared = shared;
    this.#document = new StoredDocument(store, UPLOADS);
    this.#mirrored = new StoredDocument(store, { ...UPLOADS, name: "shared-uploads", consequence: "Delete it." });
  }

  async refresh(): Promise<void> {
    await Promise.all([this.#document.refresh(), this.#mirrored.refresh()]);
    this.problem = this.#document.problem;
    try {
      makeStateDirectory(dirname(this.directory));
      makeFolder(this.directory);
      if (!this.problem) await this.#mirror(this.#document.value.files);
    } catch (error) {
      [this.problem] = problemsOf(locate(error, { file: this.directory }, "WRITE_FAILED"));
    }
  }

  put(upload: Upload): Promise<void> {
    return this.putWithSettings(upload);
  }

  async putWithSettings(upload: Upload, editSettings?: Edit, pieces = (): Pieces => [upload.bytes]): Promise<void> {
    const { name, bundleId, hash: own, earlier } = upload;
    const entry = { bundleId, hash: own, earlier };
    const read = (hash: string): Pieces => (hash === own ? pieces() : piecesOfCopy(this.#store, hash));
    await this.#shared.together(async (transaction, update) => {
      // Everyone takes the rows' locks in the same order, so that none waits for another for ever.
      for (const hash of [entry, ...entry.earlier].map((one) => one.hash).sort())
        await putCopy(transaction, hash, () => read(hash));
      if (editSettings) await update("settings", editSettings);
      // A document of its own, which is forgotten if the transaction fails.
      const within = { update, describe: (document: string) => this.#store.describe(document) } as Store;
      await new StoredDocument(within, UPLOADS).update(({ files }) => void files.set(name, entry));
    });
    await (await this.#shared.database()).transaction(pruneCopies).catch(() => {});
  }

  async remove(name: string): Promise<void> {
    await this.#document.update(({ files }) => void files.delete(name));
  }

  async #mirror(files: Uploads["files"]): Promise<void> {
    const present = listNames(this.directory).filter((name) => !name.startsWith("."));
    for (const [name, entry] of files) {
      if (present.includes(name) && this.#mirrored.value.files.get(name)?.hash === entry.hash) continue;
      await this.#inherit(join(this.directory, name), entry);
      await this.#fetch(entry.hash, (bytes) => writeWhole(join(this.directory, name), piecesOf(bytes)));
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
    for (const { hash } of earlier)
      if (!kept.has(hash)) await this.#fetch(hash, (bytes) => keepCopy(this.#store, hash, bytes));
    await new StoredDocument(this.#store, HISTORY).update(({ bundles }) => {
      const history = bundles.get(bundleId) ?? { file, active: true, parameters: new Map(), refused: [], claims: [] };
      const own = bundles.get(bundleId)?.copies ?? [];
      if (own[0]?.hash === earlier[0]?.hash) return;
      const others = own.filter((copy) => !earlier.some(({ hash }) => hash === copy.hash));
      const copies = [...earlier.map((copy) => ({ ...copy, file })), ...others].slice(0, KEPT_COPIES);
      bundles.set(bundleId, { ...history, copies });
    });
  }

  async #fetch(hash: string, use: (bytes: Bytes) => Promise<void>): Promise<void> {
    const temporary = join(dirname(this.directory), "tmp");
    const bytes = await spool(readCopy(await this.#shared.database(), hash), () => {
      makeFolder(temporary);
      return temporary;
    });
    await use(bytes).finally(() => bytes.close?.());
  }
}
