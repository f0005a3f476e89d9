import { basename } from "node:path";
import type { Problem } from "../errors/errors.js";
import type { StoreFolder, Upload } from "../store/store.js";
import type { DocumentChange } from "../store/stored-document.js";
import { type Bytes, piecesOf } from "../system/bytes.js";
import { listDirectory } from "./local-entry.js";
import { LocalSource } from "./local-source.js";
import type { LocalOptions } from "./source.js";

/** What was uploaded to any replica, from the folder in which the store mirrors it. */
export class UploadsSource extends LocalSource {
  readonly kind = "uploads";
  readonly #folder: StoreFolder;

  constructor(folder: StoreFolder, options: LocalOptions) {
    super(folder.directory, options);
    this.#folder = folder;
  }

  get problems(): Problem[] {
    return [this.#folder.problem ?? []].flat();
  }

  put(upload: Upload, bytes: Bytes, settings: DocumentChange): Promise<void> {
    const folder = this.#folder;
    if (folder.putWithSettings) return folder.putWithSettings(upload, settings.editText, () => piecesOf(bytes));
    return settings.storeDuring((store) => store().then(() => folder.put(upload)));
  }

  override remove(path: string): Promise<void> {
    return this.#folder.remove(basename(path));
  }

  protected async paths(): Promise<string[]> {
    await this.#folder.refresh();
    return listDirectory(this.location);
  }
}
