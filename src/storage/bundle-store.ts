import { setImmediate } from "node:timers/promises";
import { Queue } from "../async/queue.js";
import type { Limits } from "../bundle/limits.js";
import type { Release } from "../bundle/release.js";
import { MortiseError } from "../errors/errors.js";
import type { StorageRequest } from "./access.js";
import { BLANK_RECORD, type BundleData, type DataRecord } from "./data.js";
import { Draft } from "./draft.js";
import { checkRequest, isRead, read, write } from "./requests.js";
import { demandAccess } from "./versions.js";

const MOST_WAITING = 100_000;
/** How long requests may follow each other before other work has a turn. */
const SLICE = 20;
/** How long a batch goes on taking writes. */
const LONGEST_BATCH = 200;
/** Beside the time that a migration may take. */
const LOCK_PATIENCE = 30_000;

interface Waiting {
  readonly release: Release;
  readonly request: StorageRequest;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Has the bundle's lock. Until it ends, all that its version reads and writes is the draft. */
export interface Transaction {
  readonly draft: Draft;
  commit(): Promise<void>;
  /** Drops what is not committed. Never rejects. */
  end(): Promise<void>;
}

/** One bundle's storage in one process, for all of its versions. Writes that wait together are committed together. */
export class BundleStore {
  readonly #data: BundleData;
  readonly #limits: Limits;
  readonly #writes: Waiting[] = [];
  #writing: Promise<void> | undefined;
  #open: { readonly hash: string; readonly draft: Draft; readonly turns: Queue } | undefined;
  #load = { count: 0, size: 0 };
  #pausedAt = 0;

  constructor(data: BundleData, limits: Limits) {
    this.#data = data;
    this.#limits = limits;
  }

  async record(): Promise<DataRecord> {
    return (await this.#data.record()) ?? BLANK_RECORD;
  }

  async ask(release: Release, request: StorageRequest): Promise<unknown> {
    checkRequest(request, this.#limits);
    const size = typeof request[3] === "string" ? request[3].length : 0;
    const load = this.#load;
    if (load.count >= MOST_WAITING || load.size > this.#limits.storageBytes)
      throw new MortiseError("LIMIT_EXCEEDED", "Too much is asked of its storage at once. Await what is under way.");
    [load.count, load.size] = [load.count + 1, load.size + size];
    try {
      return await this.#answer(release, request);
    } finally {
      await this.#pauseIfDue();
      [load.count, load.size] = [load.count - 1, load.size - size];
    }
  }

  /** For a migration. It waits for writes under way, in any process. */
  async begin({ hash, id }: Release): Promise<Transaction> {
    await this.settled();
    const lock = await this.#data.lock(this.#patience);
    const record = await this.record().catch((error: unknown) => lock.release().then(() => Promise.reject(error)));
    const open = { hash, draft: new Draft(this.#data, record, this.#limits), turns: new Queue() };
    const close = (): void => {
      if (this.#open === open) this.#open = undefined;
    };
    this.#open = open;
    return {
      draft: open.draft,
      commit: () =>
        open.turns.run(async () => {
          // A write that comes meanwhile waits for this turn, and then for the lock.
          const isDone = await lock.commit(open.draft.change).finally(close);
          if (isDone) return;
          const reason = `This process stalled, and another took over the storage of "${id}". Nothing was changed.`;
          throw new MortiseError("WRITE_FAILED", reason);
        }),
      end(): Promise<void> {
        close();
        return lock.release();
      },
    };
  }

  async clear(): Promise<void> {
    await this.settled();
    for (let isDone = (await this.#data.record()) === undefined; !isDone; ) {
      const lock = await this.#data.lock(this.#patience);
      isDone = await lock.commit({ record: BLANK_RECORD, isWhole: true, writes: [] }).finally(lock.release);
    }
  }

  /** Resolves once no write of this process waits. */
  async settled(): Promise<void> {
    await this.#writing;
  }

  get #patience(): number {
    return this.#limits.migrationTimeout + LOCK_PATIENCE;
  }

  async #answer(release: Release, request: StorageRequest): Promise<unknown> {
    const open = this.#open;
    if (open?.hash === release.hash) {
      if (isRead(request)) return read(request, open.draft);
      const done = await open.turns.run(
        async () => this.#open === open && [await write(request, open.draft, this.#limits)],
      );
      if (done) return done[0];
    }
    if (!isRead(request))
      return new Promise((resolve, reject) => {
        this.#writes.push({ release, request, resolve, reject });
        this.#writing ??= this.#writeAll();
      });
    const result = await read(request, this.#data);
    // Afterwards, in case a migration was committed just before the read.
    demandAccess(release, await this.record());
    return result;
  }

  async #writeAll(): Promise<void> {
    while (this.#writes.length > 0) {
      await this.#writeSome().catch((error: unknown) => {
        for (const { reject } of this.#writes.splice(0)) reject(error);
      });
    }
    this.#writing = undefined;
  }

  async #writeSome(): Promise<void> {
    const lock = await this.#data.lock(this.#patience);
    const answers: (() => void)[] = [];
    try {
      const draft = new Draft(this.#data, await this.record(), this.#limits);
      const until = performance.now() + LONGEST_BATCH;
      for (const { release, request, resolve, reject } of this.#writes) {
        try {
          demandAccess(release, draft.record);
          answers.push(resolve.bind(undefined, await write(request, draft, this.#limits)));
        } catch (error) {
          answers.push(() => reject(error));
        }
        if (performance.now() > until) break;
        await this.#pauseIfDue();
      }
      // They are done again, on what the lock's new holder has left.
      if (!draft.isEmpty && !(await lock.commit(draft.change))) return;
    } finally {
      await lock.release();
    }
    this.#writes.splice(0, answers.length);
    for (const answer of answers) answer();
  }

  /** Most requests are answered from memory, so a long run of them would keep the host, and the lock's heartbeat, waiting. */
  async #pauseIfDue(): Promise<void> {
    if (performance.now() - this.#pausedAt < SLICE) return;
    await setImmediate();
    this.#pausedAt = performance.now();
  }
}
