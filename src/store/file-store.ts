import { closeSync, existsSync, openSync, readFileSync, readSync, type Stats } from "node:fs";
import { readFile, rm, stat, utimes } from "node:fs/promises";
import { join, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { Undo } from "../async/emitter.js";
import type { CopyLocation } from "../bundle/bundle-files.js";
import { checkArgument } from "../errors/check-arguments.js";
import { decodeStrictly } from "../manifest/decode-text.js";
import type { BundleData } from "../storage/data.js";
import { isThisBoot, thisBoot } from "../system/boot.js";
import type { FileData } from "../system/durable-file.js";
import { ifAbsent, listNames, replaceFile, unlessAbsent, writeFailed } from "../system/durable-file.js";
import { withLock } from "../system/lock.js";
import { move } from "../system/move.js";
import { isAbandoned, ownerToken } from "../system/owner.js";
import { makeFolder, makeStateDirectory } from "../system/permissions.js";
import { watchPaths } from "../system/watch-paths.js";
import { ISOLATION } from "./isolation.js";
import { SCOPES } from "./scopes.js";
import { SECRETS } from "./secrets.js";
import { SETTINGS } from "./settings.js";
import type { Store } from "./store.js";

const HEARTBEAT = 60_000;
const ABANDONED_AFTER = 10 * HEARTBEAT;

/** The default store: a folder, laid out as docs/state-directory.md describes. It is created at the first write. */
export class FileStore implements Store {
  readonly directory: string;
  readonly #hold: string;
  readonly #report: string;
  /** Says in which boot no copy was found blank. */
  readonly #copiesChecked: string;
  /** A document is read several times for each change, and is seldom new. */
  readonly #latest = new Map<string, { readonly bytes: Buffer; readonly text: string }>();
  #hasCheckToNote = false;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(directory: string) {
    checkArgument(typeof directory === "string", "new FileStore", "a path as `directory`", directory);
    this.directory = resolve(directory);
    this.#hold = join(this.directory, "holds", ownerToken());
    this.#report = join(this.directory, "reports", ownerToken());
    this.#copiesChecked = join(this.directory, "cache", "copies.checked");
  }

  async read(name: string): Promise<string | undefined> {
    // A scan that finds nothing must still let the event loop turn.
    await setImmediate();
    const bytes = unlessAbsent(() => readFileSync(this.describe(name)));
    if (!bytes) return undefined;
    const known = this.#latest.get(name);
    if (known?.bytes.equals(bytes)) return known.text;
    const text = decodeStrictly(bytes, {});
    this.#latest.set(name, { bytes, text });
    return text;
  }

  update(name: string, edit: (text: string | undefined) => string): Promise<void> {
    const file = this.describe(name);
    return this.#locked(file, async (own) => {
      const before = await this.read(name);
      const after = edit(before);
      if (after === before) return;
      const bytes = Buffer.from(after);
      await replaceFile(file, join(own, name), bytes, { isPrivate: name.endsWith(SECRETS.name) });
      this.#latest.set(name, { bytes, text: after });
    });
  }

  describe(name: string): string {
    return join(this.directory, `${name}.json`);
  }

  watch(name: string, listener: () => void): Undo {
    // One watcher for all that administrators decide.
    const names = name === SETTINGS.name ? [name, ISOLATION.name, SCOPES.name] : [name];
    const watched = [this.directory, ...names.map((one) => this.describe(one))];
    const stop = watchPaths(
      [this.directory],
      { depth: 0, ignored: (path) => !watched.includes(resolve(path)) },
      listener,
      () => {},
    );
    return () => void stop();
  }

  putCopy(hash: string, bytes: Uint8Array): Promise<void> {
    return this.#writeCopy(hash, () => bytes);
  }

  putLargeCopy(hash: string, pieces: () => Iterable<Uint8Array>): Promise<void> {
    // A subclass that has its own `putCopy` must be given every copy.
    if (this.putCopy !== FileStore.prototype.putCopy) return this.putCopy(hash, Buffer.concat([...pieces()]));
    return this.#writeCopy(hash, pieces);
  }

  async #writeCopy(hash: string, data: () => FileData): Promise<void> {
    const file = this.#path("copies", hash);
    const write = (): Promise<void> => replaceFile(file, this.#path("tmp", ownerToken()), data());
    try {
      await write().catch(async (error: unknown) => {
        ifAbsent(error);
        makeStateDirectory(this.directory);
        for (const folder of ["copies", "tmp"]) makeFolder(this.#path(folder));
        await write();
      });
    } catch (error) {
      throw writeFailed(error, file, this.directory);
    }
  }

  async listCopies(): Promise<Set<string>> {
    const folder = this.#path("copies");
    const names = listNames(folder);
    if (isOfThisBoot(this.#copiesChecked)) return new Set(names);
    // One that a power cut left blank is as good as none, and is made again from its file.
    const whole = new Set(names.filter((name) => !isBlank(`${folder}/${name}`)));
    this.#hasCheckToNote = whole.size === names.length;
    return whole;
  }

  async locateCopy(hash: string): Promise<CopyLocation> {
    return { hash, copy: this.#path("copies", hash), directory: this.#path("cache", "unpacked", hash) };
  }

  async hold(hashes: readonly string[] | "all"): Promise<void> {
    await this.#locked(this.#hold, async (own) => {
      makeFolder(this.#path("holds"));
      await replaceFile(this.#hold, join(own, "hold"), JSON.stringify({ format: 1, copies: hashes }), { sync: false });
      // Noted here, because what only reads the store holds nothing and must write nothing. It only saves time.
      if (this.#hasCheckToNote)
        await replaceFile(this.#copiesChecked, join(own, "checked"), JSON.stringify(thisBoot()), { sync: false }).catch(
          () => {},
        );
      this.#hasCheckToNote = false;
    });
    this.#keepAlive();
  }

  async prune(keep: () => Promise<Iterable<string> | undefined>): Promise<void> {
    const unpacked = this.#path("cache", "unpacked");
    const discarded: string[] = [];
    await this.#locked(this.#path("copies"), async (own) => {
      const held = await this.#heldCopies();
      const kept = await keep();
      if (held === "all" || !kept) return;
      const needed = new Set([...held, ...kept]);
      for (const hash of listNames(this.#path("copies"))) {
        if (!needed.has(hash)) await move(this.#path("copies", hash), join(own, hash));
      }
      for (const name of listNames(unpacked)) {
        const path = join(unpacked, name);
        if (name.endsWith(".tmp") ? !isAbandoned(path, ABANDONED_AFTER) : needed.has(name.split(".")[0] as string))
          continue;
        // Renamed first, because a half-deleted folder must not be used.
        const aside = join(unpacked, `${ownerToken()}.tmp`);
        await move(path, aside).catch(ifAbsent);
        discarded.push(aside);
      }
    });
    const drafts = [...this.#list("tmp"), ...this.#list("reports")];
    for (const path of [...discarded, ...drafts.filter((draft) => isAbandoned(draft, ABANDONED_AFTER))]) {
      await rm(path, { recursive: true, force: true });
    }
  }

  async report(text: string): Promise<void> {
    // A report must not bring back a state directory that has been deleted.
    if (existsSync(this.directory)) makeFolder(this.#path("reports"));
    await replaceFile(this.#report, this.#path("tmp", ownerToken()), text, { sync: false });
    this.#keepAlive();
  }

  async listReports(): Promise<string[]> {
    const paths = this.#list("reports").filter((path) => !isAbandoned(path, ABANDONED_AFTER));
    const read = (path: string): Promise<readonly [string, Stats] | undefined> =>
      Promise.all([readFile(path, "utf8"), stat(path)]).catch(ifAbsent);
    const reports = (await Promise.all(paths.map(read))).filter((report) => report !== undefined);
    return reports.sort(([, a], [, b]) => b.mtimeMs - a.mtimeMs).map(([text]) => text);
  }

  /** @internal */
  async openData(bundleId: string): Promise<BundleData> {
    return new (await import("../storage/file-data.js")).FileData(this.directory, bundleId);
  }

  /** @internal By their holds, which a host has from its start. Its report comes a moment later. */
  hasLiveHosts(): boolean {
    return this.#list("holds").some((path) => !isAbandoned(path, ABANDONED_AFTER));
  }

  async close(): Promise<void> {
    clearInterval(this.#heartbeat);
    for (const path of this.#heartbeat ? [this.#hold, this.#report] : []) await rm(path, { force: true });
    this.#heartbeat = undefined;
  }

  async #heldCopies(): Promise<string[] | "all"> {
    const held: string[][] = [];
    for (const path of this.#list("holds")) {
      if (path !== this.#hold && isAbandoned(path, ABANDONED_AFTER)) {
        await rm(path, { force: true });
        continue;
      }
      // A hold that cannot be read may be for anything.
      const copies: unknown = await readFile(path, "utf8")
        .then((text) => JSON.parse(text).copies)
        .catch(() => "all");
      if (!Array.isArray(copies)) return "all";
      held.push(copies);
    }
    return held.flat();
  }

  #keepAlive(): void {
    const touch = (): void => {
      for (const path of [this.#hold, this.#report]) utimes(path, new Date(), new Date()).catch(() => {});
    };
    this.#heartbeat ??= setInterval(touch, HEARTBEAT).unref();
  }

  #list(folder: string): string[] {
    return listNames(this.#path(folder)).map((name) => this.#path(folder, name));
  }

  #locked(file: string, work: (own: string) => Promise<void>): Promise<void> {
    return withLock(this.directory, work).catch((error: unknown) => {
      throw writeFailed(error, file, this.directory);
    });
  }

  #path(...parts: string[]): string {
    return join(this.directory, ...parts);
  }
}

function isOfThisBoot(path: string): boolean {
  try {
    return isThisBoot(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    return false;
  }
}

/** Whether it is empty, unreadable or begins with zeros, as no zip or XML does. */
function isBlank(path: string): boolean {
  const head = new Uint32Array(1);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    readSync(descriptor, head);
    return head[0] === 0;
  } catch {
    return true;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
