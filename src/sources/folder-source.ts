import { mkdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { kindOfName } from "../bundle/read-bundle.js";
import type { Problem } from "../errors/errors.js";
import { MortiseError, warning } from "../errors/errors.js";
import type { Upload } from "../store/store.js";
import type { DocumentChange } from "../store/stored-document.js";
import type { Bytes } from "../system/bytes.js";
import { piecesOf } from "../system/bytes.js";
import { unlessAbsent, writeWhole } from "../system/durable-file.js";
import { listDirectory } from "./local-entry.js";
import { LocalSource } from "./local-source.js";
import type { ListRequest, LocalOptions } from "./source.js";

/** A folder of bundles. */
export class FolderSource extends LocalSource {
  readonly kind = "folder";
  problems: Problem[] = [];
  isAway = false;
  isMountPoint: boolean | undefined;
  #creates: boolean;

  /** With `create` it is made if it is missing, unless it has held bundles: those would then count as deleted. */
  constructor(location: string, options: LocalOptions, { create = false } = {}) {
    super(location, options);
    this.#creates = create && !options.passive;
  }

  async put({ name }: Upload, bytes: Bytes, settings: DocumentChange): Promise<void> {
    const path = join(this.location, name);
    if (this.isAway) {
      const reason = "This folder is away. Bring it back, or uninstall the bundles that it held.";
      throw new MortiseError("WRITE_FAILED", reason, { file: this.location });
    }
    await settings.storeDuring((store) => writeWhole(path, piecesOf(bytes), { beforeRename: store }));
  }

  protected paths({ hasHeld, mountPoints }: ListRequest): string[] {
    const { location, options } = this;
    const paths = listDirectory(location);
    const lacksBundles = !paths.some(mayBeBundle) && hasHeld(location);
    if (this.#creates && !lacksBundles) this.#create();
    const mounted = isMountPoint(location);
    const isMissing = mounted === undefined;
    this.isAway = lacksBundles && (isMissing || (!mounted && mountPoints.includes(location)));
    this.isMountPoint = this.isAway ? undefined : mounted;
    this.#creates &&= isMissing;
    const reason = `The folder ${isMissing ? "is missing" : "is not mounted"}, so its bundles do not run. Their last good copies are kept until it is back.`;
    const isFine = !this.isAway && (options.passive || !isMissing);
    this.problems = isFine ? [] : [warning("FILE_UNREADABLE", reason, { file: location })];
    return paths;
  }

  #create(): void {
    try {
      mkdirSync(this.location, { recursive: true });
    } catch {
      // A read-only parent.
    }
  }
}

/** A README that lies under a mount point does not make it a folder of bundles. */
function mayBeBundle(path: string): boolean {
  if (kindOfName(basename(path))) return true;
  try {
    return !statSync(path).isFile();
  } catch {
    return true;
  }
}

/** Undefined if it is missing. */
function isMountPoint(folder: string): boolean | undefined {
  return unlessAbsent(() => statSync(folder).dev !== statSync(dirname(folder)).dev);
}
