import { rm, stat, utimes } from "node:fs/promises";
import { dirname, join } from "node:path";
import { BundleFiles, type CopyLocation } from "../../bundle/bundle-files.js";
import { kindOfBytes, type Readable } from "../../bundle/inspect.js";
import type { Release } from "../../bundle/release.js";
import { requireBundle } from "../../bundle/require-bundle.js";
import { distrust } from "../../bundle/signature.js";
import { MortiseError, refuse } from "../../errors/errors.js";
import type { Configuration } from "../../manager/internals.js";
import { type Bytes, openBytes, piecesOf } from "../../system/bytes.js";
import { listNames, writeFailed, writeWhole } from "../../system/durable-file.js";
import { move } from "../../system/move.js";
import { ownerToken } from "../../system/owner.js";
import { makeFolder, makeStateDirectory } from "../../system/permissions.js";
import { spool } from "../../system/spool.js";
import type { Pin } from "../job.js";

export interface PinnedBundle extends Pick<Pin, "isolation"> {
  readonly release: Release;
  readonly location: CopyLocation;
}

const UNUSED_FOR = 7 * 24 * 60 * 60 * 1000;

/** The bundles that jobs have run on this machine, unpacked. Each is checked before its code can run. */
export class BundleCache {
  readonly #stateDirectory: string;
  readonly #directory: string;
  readonly #policy: Pick<Configuration, "limits" | "trustedKeys">;
  readonly #fetch: (hash: string) => AsyncIterable<Uint8Array>;
  readonly #checked = new Map<string, Promise<Readable>>();

  constructor(
    stateDirectory: string,
    policy: Pick<Configuration, "limits" | "trustedKeys">,
    fetch: (hash: string) => AsyncIterable<Uint8Array>,
  ) {
    this.#stateDirectory = stateDirectory;
    this.#directory = join(stateDirectory, "cache", "jobs");
    this.#policy = policy;
    this.#fetch = fetch;
  }

  async prepare(pins: readonly Pin[]): Promise<PinnedBundle[]> {
    const bundles: PinnedBundle[] = [];
    for (const pin of pins) bundles.push(await this.#prepare(pin));
    return bundles;
  }

  /** Deletes what no job has been started with for a week. */
  async prune(): Promise<void> {
    for (const name of listNames(this.#directory)) {
      const path = join(this.#directory, name);
      if (Date.now() - (await stat(path)).mtimeMs < UNUSED_FOR) continue;
      this.#checked.delete(name);
      // Renamed first, because an unpacked folder under its own name is taken to be whole.
      const aside = join(this.#directory, ownerToken());
      await move(path, aside);
      await rm(aside, { recursive: true, force: true });
    }
  }

  async #prepare(pin: Pin): Promise<PinnedBundle> {
    const { hash, file } = pin;
    const folder = join(this.#directory, hash);
    const location = { hash, copy: join(folder, "copy"), directory: join(folder, "files") };
    await utimes(folder, new Date(), new Date()).catch(() => {
      this.#checked.delete(hash);
      try {
        makeStateDirectory(this.#stateDirectory);
        makeFolder(folder);
      } catch (error) {
        throw writeFailed(error, folder, this.#stateDirectory);
      }
    });
    const checking = this.#checked.get(hash) ?? this.#obtain(pin, location);
    this.#checked.set(hash, checking);
    checking.catch(() => this.#checked.delete(hash));
    const readable = await checking;
    refuse([distrust(readable.signature, this.#policy.trustedKeys, { file })]);
    await new BundleFiles(location, this.#policy.limits).prepare();
    return { release: { ...readable, id: pin.id, version: pin.version, file }, location, isolation: pin.isolation };
  }

  async #obtain(pin: Pin, { copy }: CopyLocation): Promise<Readable> {
    let bytes: Bytes | undefined;
    try {
      bytes = openBytes(copy);
      return await this.#check(bytes, pin);
    } catch {
      return await this.#download(pin, copy);
    } finally {
      bytes?.close?.();
    }
  }

  async #download(pin: Pin, copy: string): Promise<Readable> {
    const bytes = await spool(this.#fetch(pin.hash), () => dirname(copy));
    try {
      const readable = await this.#check(bytes, pin);
      await writeWhole(copy, piecesOf(bytes));
      return readable;
    } finally {
      bytes.close?.();
    }
  }

  async #check(bytes: Bytes, { hash, file }: Pin): Promise<Readable> {
    const readable = await requireBundle(bytes, kindOfBytes(bytes), file, this.#policy.limits, (one) => one === hash);
    if (readable.hash === hash) return readable;
    throw new MortiseError("HASH_MISMATCH", "This is not the content that the job was made with.", { file });
  }
}
