import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Problem } from "../errors/errors.js";
import { warning } from "../errors/errors.js";
import type { Upload } from "../store/store.js";
import type { DocumentChange } from "../store/stored-document.js";
import type { Bytes } from "../system/bytes.js";
import { piecesOf } from "../system/bytes.js";
import { writeWhole } from "../system/durable-file.js";
import { listDirectory } from "./local-entry.js";
import { LocalSource } from "./local-source.js";

/** A folder of bundles. */
export class FolderSource extends LocalSource {
  readonly kind = "folder";
  problems: Problem[] = [];

  put({ name }: Upload, bytes: Bytes, settings: DocumentChange): Promise<void> {
    const path = join(this.location, name);
    return settings.storeDuring((store) => writeWhole(path, piecesOf(bytes), { beforeRename: store }));
  }

  protected paths(): string[] {
    const paths = listDirectory(this.location);
    const reason =
      "The folder is missing, so its bundles do not run. Their last good copies are kept until it is back.";
    const isFine = this.options.passive || existsSync(this.location);
    this.problems = isFine ? [] : [warning("FILE_UNREADABLE", reason, { file: this.location })];
    return paths;
  }
}
