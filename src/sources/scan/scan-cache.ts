import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import type { Readable } from "../../bundle/inspect.js";
import type { ExtensionDeclaration } from "../../manifest/manifest.js";
import { replaceFile } from "../../system/durable-file.js";
import { ownPackage } from "../../system/own-package.js";
import { ownerToken } from "../../system/owner.js";
import { makeFolder, makeStateDirectory } from "../../system/permissions.js";
import type { LocalOptions } from "../source.js";
import { type PackedExtension, packExtension, unpackExtension } from "./packed-extension.js";

export interface CachedFile extends Readable {
  readonly stamp: string;
}

type Line = [path: string, file: CachedFile & { manifest: { extensions: ExtensionDeclaration[] } }, PackedExtension[]];

/** What was read from each file, so that a restart parses only what has changed. Losing it costs only time. */
export class ScanCache {
  readonly #file: string;
  readonly #draft: string;
  readonly #key: string;

  constructor({ stateDirectory, limits }: LocalOptions) {
    const { version } = ownPackage();
    this.#file = join(stateDirectory, "cache", "files");
    this.#draft = join(stateDirectory, "tmp", ownerToken());
    this.#key = `9 ${version} ${JSON.stringify(limits)}`;
  }

  /** By path. Empty if the cache is damaged, or was written by another version or under other limits. */
  async load(): Promise<Map<string, CachedFile>> {
    const bytes = await readFile(this.#file).catch(() => Buffer.alloc(0));
    const start = bytes.indexOf("\n") + 1;
    const body = bytes.subarray(start);
    const files = new Map<string, CachedFile>();
    if (bytes.toString("utf8", 0, start) !== this.#header(body)) return files;
    // A line at a time, so that the packed form is garbage before the collector has had to move it.
    for (let at = 0, end = body.indexOf(10); end >= 0; at = end + 1, end = body.indexOf(10, at)) {
      const [path, file, extensions]: Line = JSON.parse(body.toString("utf8", at, end));
      file.manifest.extensions = extensions.map((packed) => unpackExtension(packed, file.manifest.about));
      files.set(path, file);
    }
    return files;
  }

  async save(files: readonly (readonly [path: string, file: CachedFile])[]): Promise<void> {
    const lines = files.map(([path, file]) => {
      const { extensions, about } = file.manifest;
      const rest = { ...file, manifest: { ...file.manifest, extensions: [] } };
      return `${JSON.stringify([path, rest, extensions.map((one) => packExtension(one, about))] satisfies Line)}\n`;
    });
    const body = Buffer.from(lines.join(""));
    makeStateDirectory(dirname(dirname(this.#file)));
    for (const path of [this.#file, this.#draft]) makeFolder(dirname(path));
    await replaceFile(this.#file, this.#draft, Buffer.concat([Buffer.from(this.#header(body)), body]), { sync: false });
  }

  #header(body: Uint8Array): string {
    return `${this.#key} ${crc32(body)}\n`;
  }
}
