import { join } from "node:path";
import type { Undo } from "../async/emitter.js";
import { type Database, isOutage } from "../jobs/database/database.js";
import { demandDrivers } from "../jobs/database/drivers.js";
import type { Connection } from "../jobs/database/tables.js";
import type { RunnerPolicy } from "../jobs/options.js";
import type { JobBackend } from "../jobs/queue/backend.js";
import type { JobStore } from "../jobs/with-jobs.js";
import type { BundleData } from "../storage/data.js";
import { FileStore } from "../store/file-store.js";
import type { Store } from "../store/store.js";
import { noteSecret } from "../system/secrets.js";
import type { PostgresConnection } from "./connection.js";
import { nameOf, type PostgresOptions } from "./options.js";
import { type Edit, UploadsFolder } from "./uploads-folder.js";

/** What has run on a machine, and how it was set up, is that machine's own. */
const SHARED: readonly string[] = [
  "settings",
  "audit",
  "uploads",
  "sessions",
  "isolation",
  "levels",
  "schedules",
  "secrets",
  "scopes",
];
/** What a machine keeps its own copy of, to start while the database is away. */
const REMEMBERED: readonly string[] = ["settings", "isolation", "levels", "secrets", "scopes"];

const ADOPTION_PATIENCE = 60_000;

/** Keeps settings, the audit log, sessions, storage and uploaded bundles in PostgreSQL, and the rest in the state directory. */
export class PostgresStore extends FileStore implements JobStore {
  readonly folder: UploadsFolder;
  readonly #url: string;
  readonly #options: PostgresOptions;
  readonly #name: string;
  /** A store of its own, because the methods of this one would route to the database. */
  readonly #local: FileStore;
  readonly #remembered = new Map<string, string>();
  #connection: Promise<PostgresConnection> | undefined;
  #dataTables: Promise<void> | undefined;

  constructor(url: string, stateDirectory: string, options: PostgresOptions = {}) {
    super(stateDirectory);
    for (const secret of [url, options.directUrl, Object(options.pg).password]) noteSecret(secret);
    this.#url = url;
    this.#options = options;
    this.#local = new FileStore(stateDirectory);
    this.#name = nameOf(url);
    this.folder = new UploadsFolder(join(this.directory, "shared"), this, {
      database: () => this.#database(),
      together: (work) => this.#together(work),
    });
  }

  /** While the database is away, the settings are as this machine last saw them. */
  override async read(name: string): Promise<string | undefined> {
    if (!SHARED.includes(name)) return super.read(name);
    try {
      const row = await (await this.#database()).run((connection) =>
        connection.selectFrom("documents").select("text").where("name", "=", name).executeTakeFirst(),
      );
      const text = row?.text ?? (await this.#adoptLocal(name));
      await this.#remember(name, text);
      return text;
    } catch (error) {
      const hasSeen =
        REMEMBERED.includes(name) && isOutage(error) && (await super.read("shared-settings")) !== undefined;
      if (!hasSeen) throw error;
      return super.read(`shared-${name}`);
    }
  }

  override update(name: string, edit: Edit): Promise<void> {
    return SHARED.includes(name) ? this.#together((_, update) => update(name, edit)) : super.update(name, edit);
  }

  override describe(name: string): string {
    return SHARED.includes(name) ? `${this.#name} (${name})` : super.describe(name);
  }

  /** Whoever follows the settings is also told of levels and uploads. */
  override watch(_name: string, listener: () => void): Undo {
    const listening = this.#connect().then((connection) =>
      connection.listen((payload) => {
        if (payload === undefined || /^document (settings|isolation|scopes|uploads)$/.test(payload)) listener();
      }),
    );
    return () => void listening.then((undo) => undo());
  }

  /** The first machine that has data of its own for the bundle brings it along. */
  override async openData(bundleId: string): Promise<BundleData> {
    await this.#prepareData();
    const data = new (await import("./postgres-data.js")).PostgresData(await this.#connect(), bundleId);
    const { FileData } = await import("../storage/file-data.js");
    const own = (await data.record()) ? undefined : await new FileData(this.directory, bundleId).everything();
    while (own && !(await data.record())) {
      const lock = await data.lock(ADOPTION_PATIENCE);
      try {
        if (!(await data.record())) await lock.commit(own);
      } finally {
        await lock.release();
      }
    }
    return data;
  }

  demandJobDrivers(): void {
    demandDrivers("Running jobs through PostgreSQL", ["bullmq", "kysely", "pg"]);
  }

  async openJobBackend({ agentTimeout }: RunnerPolicy): Promise<JobBackend> {
    this.demandJobDrivers();
    const { BullmqBackend } = await import("./bullmq-backend.js");
    // This may be the only start by a role that can make tables. Storage says for itself what is wrong.
    void this.#prepareData().catch(() => {});
    return new BullmqBackend(await this.#connect(), agentTimeout);
  }

  override async close(): Promise<void> {
    await this.#dataTables?.catch(() => {});
    await (await this.#connection)?.close();
    await super.close();
  }

  #connect(): Promise<PostgresConnection> {
    this.#connection ??= import("./connection.js").then(
      (module) => new module.PostgresConnection(this.#url, this.#options),
    );
    return this.#connection;
  }

  #prepareData(): Promise<void> {
    this.#dataTables ??= import("./data-tables.js")
      .then(async ({ prepareDataTables }) => prepareDataTables(await this.#connect()))
      .catch((error: unknown) => {
        this.#dataTables = undefined;
        throw error;
      });
    return this.#dataTables;
  }

  async #database(): Promise<Database> {
    return (await this.#connect()).database;
  }

  /** One transaction, in which `update` does what this store's does. */
  async #together(work: (transaction: Connection, update: Store["update"]) => Promise<void>): Promise<void> {
    const connection = await this.#connect();
    const written = new Map<string, string>();
    await connection.database.transaction((transaction) =>
      work(transaction, async (name, edit) => void written.set(name, await this.#edit(transaction, name, edit))),
    );
    for (const [name, text] of written) {
      connection.notify(`document ${name}`);
      await this.#remember(name, text);
    }
  }

  async #edit(transaction: Connection, name: string, edit: Edit): Promise<string> {
    // Takes the row's lock, whether or not there was a row.
    const row = await transaction
      .insertInto("documents")
      .values({ name, text: "" })
      .onConflict((conflict) => conflict.column("name").doUpdateSet({ name }))
      .returning("text")
      .executeTakeFirstOrThrow();
    const text = edit(row.text || (await this.#local.read(name)));
    await transaction.updateTable("documents").set({ text }).where("name", "=", name).execute();
    return text;
  }

  /** The first machine that has settings of its own brings them along, so that nothing is switched back on. */
  async #adoptLocal(name: string): Promise<string | undefined> {
    const own = await this.#local.read(name);
    if (own !== undefined) await this.update(name, (text = own) => text);
    return own;
  }

  /** The settings are kept even if there are none, as the sign that this machine has seen the database. */
  async #remember(name: string, given: string | undefined): Promise<void> {
    const text = given ?? (name === "settings" ? '{ "format": 1 }' : undefined);
    if (text === undefined || !REMEMBERED.includes(name) || this.#remembered.get(name) === text) return;
    try {
      await this.#local.update(`shared-${name}`, () => text);
      this.#remembered.set(name, text);
    } catch {
      // It matters only to a start while the database is away, and is tried again at the next read.
    }
  }
}
