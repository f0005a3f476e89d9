import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import type { BundleFiles } from "../../bundle/bundle-files.js";
import type { Inspection } from "../../bundle/inspect.js";
import type { BundleKind } from "../../bundle/read-bundle.js";
import { type Release, releaseOf } from "../../bundle/release.js";
import type { Problem } from "../../errors/errors.js";
import { identityOfDownload } from "../../manifest/identity.js";
import type { Manifest } from "../../manifest/manifest.js";
import type { Sniffed } from "../../manifest/sniff.js";
import type { CopyOptions } from "../../store/copies.js";
import { filesOf } from "../../store/copies.js";

/** How a file differs from what was last registered. Scanning alone does not reset it. */
export type FileStatus = "new" | "modified" | "unmodified" | "deleted";

/** A bundle's file or folder as it was when it was read. A change on disk makes a new object. */
export class ExtensionsFile {
  /** Absolute. For a `data:` URI, a name made from it. */
  readonly path: string;
  readonly name: string;
  readonly kind: BundleKind;
  status: FileStatus = "new";
  /** @internal */
  readonly release: Release | undefined;
  /** @internal What could be told of an unreadable one. */
  readonly sniffed: Sniffed | undefined;
  /** @internal The bundle that was last read at this path. */
  formerId: string | undefined;
  /** @internal It was this host that removed it. */
  uninstalled = false;
  /** @internal */
  errors: readonly Problem[];
  readonly #options: CopyOptions;
  readonly #uri: string | undefined;
  #files: Promise<BundleFiles> | undefined;

  /** @internal */
  constructor(
    source: { path: string; kind: BundleKind; uri?: string },
    inspection: Inspection,
    options: CopyOptions,
    isKnownId?: (id: string) => boolean,
  ) {
    this.path = source.path;
    this.#uri = source.uri;
    this.name = basename(source.path);
    this.kind = source.kind;
    this.release = inspection.hash === undefined ? undefined : releaseOf(inspection, source.path, isKnownId);
    this.sniffed = inspection.hash === undefined ? inspection.sniffed : undefined;
    this.errors = inspection.hash === undefined ? inspection.problems : [];
    this.#options = options;
  }

  get uri(): string {
    return this.#uri ?? pathToFileURL(this.path).href;
  }

  get bundleId(): string {
    return this.release?.id ?? this.formerId ?? identityOfDownload(this.name).id;
  }

  get version(): string | undefined {
    return this.release ? this.release.version : identityOfDownload(this.name).version;
  }

  /** Of its content. Undefined, as `manifest` is, if it could not be read. */
  get hash(): string | undefined {
    return this.release?.hash;
  }

  get manifest(): Manifest | undefined {
    return this.release?.manifest;
  }

  /** It could be read, and no processor refused it. */
  get isValid(): boolean {
    return this.errors.length === 0;
  }

  get problems(): Problem[] {
    return [...this.errors, ...(this.manifest?.warnings ?? [])];
  }

  /** A file of the bundle, from its private copy. Undefined if there is none. */
  async read(path: string): Promise<Buffer | undefined> {
    if (!this.release || (/^META-INF\//i.test(path) && !this.release.metaPaths.includes(path.toLowerCase())))
      return undefined;
    this.#files ??= filesOf(this.release, this.#options);
    const files = await this.#files;
    await files.prepare();
    return files.read(path);
  }
}
