import { checkArgument, checkFlag, checkIsOptions, isRecord } from "../errors/check-arguments.js";
import { refuseSlips } from "../errors/unknown-options.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import type { ExtensionsManager } from "./extensions-manager.js";
import type { ExtensionsFileProcessor } from "./processor.js";
import { type Changes, NO_CHANGES } from "./update/changes.js";
import type { Difference } from "./update/difference.js";

export interface RegisterExtensionsOptions {
  /** Register nothing until `finalizeRegistration` is called. */
  readonly delayRegistration?: boolean;
  /** Load and register each file's bundle again, even if it is unmodified. */
  readonly forceUpdate?: boolean;
}

/**
 * Collects files, then resolves, tries and switches them together: the points of all files are there for the
 * extensions of any.
 */
export class RegisterExtensionsProcessor implements ExtensionsFileProcessor {
  delayRegistration: boolean;
  forceUpdate: boolean;
  #files: ExtensionsFile[] = [];
  #processed = 0;
  #changes: Changes = NO_CHANGES;
  #errors = new Set<string>();
  #numRegistered = 0;
  #numUnregistered = 0;

  constructor(options: RegisterExtensionsOptions = {}) {
    const callee = "new RegisterExtensionsProcessor";
    checkIsOptions(options, callee);
    refuseSlips(Object(options), ["delayRegistration", "forceUpdate"], callee);
    const { delayRegistration = false, forceUpdate = false } = options;
    checkFlag(delayRegistration, callee, "delayRegistration");
    checkFlag(forceUpdate, callee, "forceUpdate");
    this.delayRegistration = delayRegistration;
    this.forceUpdate = forceUpdate;
  }

  /** Files that were processed without an error. */
  get numFiles(): number {
    return this.#processed - this.#errors.size;
  }

  /** Files that could not be read, or were refused. */
  get numError(): number {
    return this.#errors.size;
  }

  /** Points and extensions that were registered, new or in place of their old versions. */
  get numRegistered(): number {
    return this.#numRegistered;
  }

  /** Points and extensions that went, with nothing in their place. */
  get numUnregistered(): number {
    return this.#numUnregistered;
  }

  get changes(): Changes {
    return this.#changes;
  }

  begin(): void {
    this.#files = [];
    this.#errors = new Set();
    this.#changes = NO_CHANGES;
    this.#processed = this.#numRegistered = this.#numUnregistered = 0;
  }

  processFile(_manager: ExtensionsManager, file: ExtensionsFile): void {
    if (file.status === "deleted") return;
    this.#files.push(file);
    this.#processed++;
    if (!file.isValid) this.#errors.add(file.path);
  }

  async done(manager: ExtensionsManager, error?: unknown): Promise<void> {
    if (error !== undefined) this.#files = [];
    else if (!this.delayRegistration) await this.finalizeRegistration(manager);
  }

  /** With `unregisterMissing` false, bundles whose files were deleted keep running. */
  async finalizeRegistration(manager: ExtensionsManager, unregisterMissing = true): Promise<Changes> {
    checkArgument(isRecord(manager?.internals), "finalizeRegistration", "an ExtensionsManager as `manager`", manager);
    checkFlag(unregisterMissing, "finalizeRegistration", "unregisterMissing");
    const files = this.#files.splice(0);
    const [changes, registered] = await manager.internals.register(files, this.forceUpdate, !unregisterMissing);
    this.#changes = changes;
    for (const { file } of changes.refused) this.#errors.add(file);
    if (changes !== NO_CHANGES) this.#count(registered);
    return changes;
  }

  #count({ addPoints, addExtensions, removePoints, removeExtensions }: Difference): void {
    const gone = (removed: readonly { id: string }[], added: typeof removed): number => {
      const replaced = new Set(removed.length > 0 ? added.map(({ id }) => id) : []);
      return removed.filter(({ id }) => !replaced.has(id)).length;
    };
    this.#numRegistered = addPoints.length + addExtensions.length;
    this.#numUnregistered = gone(removePoints, addPoints) + gone(removeExtensions, addExtensions);
  }
}
