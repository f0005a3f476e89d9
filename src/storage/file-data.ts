import { existsSync, utimesSync } from "node:fs";
import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { z } from "zod";
import { Queue } from "../async/queue.js";
import { ifAbsent, isAbsent, listNames, replaceFile, writeFailed } from "../system/durable-file.js";
import { takeLock } from "../system/lock.js";
import type { BundleData, Change, DataLock, DataRecord, Write } from "./data.js";
import { DATA_FORMAT, damaged, recordSchema, tooNew } from "./data.js";
import { dataFolderOf, makeDataFolder } from "./data-folder.js";

const HEARTBEAT = 2000;
/** What a file takes on disk at least. */
const BLOCK = 4096;
const LEAST_WORTH_COMPACTING = 64 * BLOCK;

const isWrite = (one: unknown): boolean =>
  Array.isArray(one) &&
  typeof one[0] === "string" &&
  typeof one[1] === "string" &&
  (one[2] === null || typeof one[2] === "string");
const changeSchema = z.object({
  record: recordSchema,
  isWhole: z.boolean(),
  writes: z.array(z.custom<Write>(isWrite)),
});

/**
 * A numbered file for each change, from the latest whole one on. An appended log could not refuse the late write of a
 * process that has lost the lock, as a rename does. Each process has all of it in memory, and reads only what is new.
 */
export class FileData implements BundleData {
  readonly #stateDirectory: string;
  readonly #id: string;
  readonly #folder: string;
  readonly #turns = new Queue();
  #scopes = new Map<string, Map<string, string>>();
  #record: DataRecord | undefined;
  /** The number of the latest change that is in memory. */
  #latest = 0;
  /** The bytes of the changes since the latest whole one. */
  #logged = 0;

  constructor(stateDirectory: string, bundleId: string) {
    this.#stateDirectory = stateDirectory;
    this.#id = bundleId;
    this.#folder = dataFolderOf(stateDirectory, bundleId, "storage");
  }

  record(): Promise<DataRecord | undefined> {
    return this.#read(() => this.#record);
  }

  get(scope: string, key: string): Promise<string | undefined> {
    return this.#read(() => this.#scopes.get(scope)?.get(key));
  }

  keys(scope: string, prefix: string): Promise<string[]> {
    return this.#read(() => [...(this.#scopes.get(scope)?.keys() ?? [])].filter((key) => key.startsWith(prefix)));
  }

  entries(scope: string): Promise<Map<string, string>> {
    return this.#read(() => new Map(this.#scopes.get(scope)));
  }

  scopes(): Promise<string[]> {
    return this.#read(() => [...this.#scopes.keys()]);
  }

  /** All of it, as one change. */
  everything(): Promise<Change | undefined> {
    return this.#read(() => this.#record && this.#asWhole({ record: this.#record, isWhole: false, writes: [] }));
  }

  async lock(patience: number): Promise<DataLock> {
    const fail = (error: unknown): never => {
      throw writeFailed(error, this.#folder, this.#stateDirectory);
    };
    const take = async (): ReturnType<typeof takeLock> => {
      return takeLock(makeDataFolder(this.#stateDirectory, this.#id, "storage"), patience);
    };
    const { own, release } = await take().catch(fail);
    const touch = (): void => {
      try {
        utimesSync(own, new Date(), new Date());
      } catch {
        // It has been lost, which the commit finds.
      }
    };
    const heartbeat = setInterval(touch, HEARTBEAT).unref();
    return {
      commit: (change) =>
        this.#write(change, own).then(
          () => true,
          (error: unknown) => (isAbsent(error) && !existsSync(own) ? false : fail(error)),
        ),
      release(): Promise<void> {
        clearInterval(heartbeat);
        return release();
      },
    };
  }

  async #write({ leavesNoTrace, ...given }: Change, own: string): Promise<void> {
    const [number, change] = await this.#read(() => {
      const isDue =
        leavesNoTrace || this.#latest === 0 || this.#logged > Math.max(given.record.size, LEAST_WORTH_COMPACTING);
      return [this.#latest + 1, isDue && !given.isWhole ? this.#asWhole(given) : given] as const;
    });
    const text = JSON.stringify({ format: DATA_FORMAT, ...change });
    await replaceFile(this.#pathOf(number), join(own, "change"), text);
    await this.#turns.run(() => this.#latest === number - 1 && this.#apply(number, change, text.length));
    // The oldest first: a reader that still finds its own latest file then knows that no later one has gone.
    for (const older of change.isWhole ? this.#numbers() : [])
      if (older < number) await rm(this.#pathOf(older), { force: true });
  }

  #asWhole({ record, writes }: Change): Change {
    const scopes = new Map(Array.from(this.#scopes, ([name, entries]) => [name, new Map(entries)]));
    applyTo(scopes, writes);
    const all = [...scopes].flatMap(([scope, entries]) => Array.from(entries, (entry): Write => [scope, ...entry]));
    return { record, isWhole: true, writes: all };
  }

  #read<T>(look: () => T): Promise<T> {
    return this.#turns.run(async () => {
      while (!(await this.#catchUp()) && !(await this.#loadAll())) await setImmediate();
      return look();
    });
  }

  /** False if what it would go on from is gone. */
  async #catchUp(): Promise<boolean> {
    while (this.#latest > 0 && existsSync(this.#pathOf(this.#latest + 1))) {
      const next = await this.#readChange(this.#latest + 1);
      if (next) this.#apply(this.#latest + 1, ...next);
    }
    return this.#latest > 0 && existsSync(this.#pathOf(this.#latest));
  }

  /** False if another process has compacted it meanwhile. */
  async #loadAll(): Promise<boolean> {
    const latest = this.#numbers().at(-1) ?? 0;
    const changes: [number, Change, number][] = [];
    for (let number = latest; latest > 0 && !changes.at(-1)?.[1].isWhole; number--) {
      const found = await this.#readChange(number);
      if (!found && this.#numbers().at(-1) !== latest) return false;
      if (!found) throw damaged(`${number}.json is missing`, this.#folder);
      changes.push([number, ...found]);
    }
    [this.#scopes, this.#record, this.#latest] = [new Map(), undefined, 0];
    for (const change of changes.reverse()) this.#apply(...change);
    return true;
  }

  async #readChange(number: number): Promise<[Change, size: number] | undefined> {
    const file = this.#pathOf(number);
    const text = await readFile(file, "utf8")
      .catch(ifAbsent)
      .catch(({ code }: NodeJS.ErrnoException) => Promise.reject(damaged(`it cannot be read (${code})`, file)));
    if (text === undefined) return undefined;
    let json: { readonly format?: number } | null;
    try {
      json = JSON.parse(text);
    } catch {
      throw damaged("it is not JSON", file);
    }
    if (Number(json?.format) > DATA_FORMAT) throw tooNew(Number(json?.format), file);
    const { data } = changeSchema.safeParse(json);
    if (!data) throw damaged("it is not a change", file);
    return [data, text.length];
  }

  #apply(number: number, { record, isWhole, writes }: Change, size: number): void {
    if (isWhole) this.#scopes = new Map();
    applyTo(this.#scopes, writes);
    this.#logged = isWhole ? 0 : this.#logged + Math.max(size, BLOCK);
    [this.#record, this.#latest] = [record, number];
  }

  #numbers(): number[] {
    const names = listNames(this.#folder).filter((name) => /^[1-9]\d*\.json$/.test(name));
    return names.map((name) => Number.parseInt(name, 10)).sort((a, b) => a - b);
  }

  #pathOf(number: number): string {
    return join(this.#folder, `${number}.json`);
  }
}

function applyTo(scopes: Map<string, Map<string, string>>, writes: readonly Write[]): void {
  for (const [scope, key, text] of writes) {
    const entries = scopes.get(scope) ?? new Map<string, string>();
    if (text === null) entries.delete(key);
    else entries.set(key, text);
    if (entries.size > 0) scopes.set(scope, entries);
    else scopes.delete(scope);
  }
}
