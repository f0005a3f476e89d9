import { mkdir, readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { sha256 } from "../../bundle/content.js";
import type { Readable } from "../../bundle/inspect.js";
import type { Configuration } from "../options.js";
import { replaceFile } from "../state/durable-file.js";
import { ownerToken } from "../state/owner.js";

export interface CachedFile extends Readable {
  readonly stamp: string;
}

/** What was read from each file, so that a restart parses only what has changed. Losing it costs only time. */
export class ScanCache {
  readonly #file: string;
  readonly #draft: string;
  readonly #key: string;
  #saved: string | undefined;

  constructor({ stateDirectory, limits }: Configuration) {
    const { version } = createRequire(import.meta.url)("../../../package.json") as { version: string };
    this.#file = join(stateDirectory, "cache", "files");
    this.#draft = join(stateDirectory, "tmp", ownerToken());
    this.#key = `2 ${version} ${JSON.stringify(limits)}`;
  }

  /** By path. Empty if the cache is damaged, or was written by another version or under other limits. */
  async load(): Promise<Map<string, CachedFile>> {
    const text = await readFile(this.#file, "utf8").catch(() => "");
    const [checksum, body = ""] = text.split("\n");
    if (checksum !== sha256(this.#key + body)) return new Map();
    this.#saved = checksum;
    return new Map(JSON.parse(body));
  }

  async save(files: readonly (readonly [path: string, file: CachedFile])[]): Promise<void> {
    const body = JSON.stringify(files);
    const checksum = sha256(this.#key + body);
    if (checksum === this.#saved) return;
    for (const path of [this.#file, this.#draft]) await mkdir(dirname(path), { recursive: true });
    await replaceFile(this.#file, this.#draft, `${checksum}\n${body}`, { sync: false });
    this.#saved = checksum;
  }
}
