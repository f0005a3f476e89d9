import { withDeadline } from "../async/deadline.js";
import { locate, type MortiseError, messageOf, problemsOf } from "../errors/errors.js";
import type { Extension } from "../registry/extension.js";
import type { BundleInstance } from "../runtime/bundle-instance.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import type { ExtensionsManager } from "./extensions-manager.js";
import type { HostProcessor } from "./processor.js";
import type { Configuration } from "./update/configuration.js";
import type { UpdateHooks } from "./update/hooks.js";

/** A host's processors as one. Every call has a deadline. */
export class Processors implements UpdateHooks {
  readonly #all: readonly HostProcessor[];
  readonly #manager: ExtensionsManager;
  readonly #timeout: number;

  constructor(processors: readonly HostProcessor[], { limits, passive }: Configuration, manager: ExtensionsManager) {
    this.#all = passive ? [] : processors;
    this.#manager = manager;
    // Longer than a call into an extension may take, so that a processor which makes one can name the culprit.
    this.#timeout = 2 * limits.callTimeout;
  }

  get startAnything(): boolean {
    return this.#all.some(({ start, stop }) => start || stop);
  }

  open(): void {
    for (const processor of this.#all) processor.open?.(this.#manager);
  }

  /** One that misses its deadline is a problem until it finishes, and the host starts without waiting for it. */
  async ready(): Promise<void> {
    for (const [index, processor] of this.#all.entries()) {
      const type = processor.constructor?.name;
      const who = `The ready() of processors[${index}]${type && type !== "Object" ? ` (${type})` : ""}`;
      const ready = Promise.resolve(processor.ready?.(this.#manager));
      const settled = Promise.allSettled([ready]);
      const late = await withDeadline(settled, this.#timeout, who).then(
        () => undefined,
        (error: MortiseError) => error,
      );
      if (!late) {
        await ready;
        continue;
      }
      const show = (error?: MortiseError): void =>
        this.#manager.internals.setProblem(who, error && problemsOf(error)[0]);
      show(late);
      ready.then(
        () => show(),
        (error: unknown) => show(locate(error, {}, "PROCESSOR_FAILED", `${who} failed: `)),
      );
    }
  }

  /** Whatever a processor throws costs only the files that it was thrown for. */
  async screen(given: readonly ExtensionsFile[]): Promise<void> {
    const files = given.filter(({ isValid }) => isValid);
    const attempt = async (concerned: readonly ExtensionsFile[], call: () => unknown): Promise<void> => {
      try {
        await withDeadline(call(), this.#timeout, "A processor");
      } catch (error) {
        for (const file of concerned) {
          file.errors = problemsOf(locate(error, { file: file.path }, "PROCESSOR_FAILED", "The host refused it: "));
        }
      }
    };
    for (const processor of files.length === 0 ? [] : this.#all) {
      await attempt(files, () => processor.begin?.(this.#manager, files.length));
      for (const file of files)
        if (file.isValid) await attempt([file], () => processor.processFile?.(this.#manager, file));
      await attempt(files, () => processor.done?.(this.#manager));
    }
  }

  async tryBundle({ bundle, release }: BundleInstance): Promise<void> {
    for (const processor of this.#all)
      await withDeadline(
        processor.tryBundle?.(this.#manager, bundle, release.manifest),
        this.#timeout,
        `Trying "${bundle.id}"`,
      );
  }

  async start(extension: Extension): Promise<void> {
    for (const processor of this.#all)
      await withDeadline(processor.start?.(this.#manager, extension), this.#timeout, `Starting "${extension.id}"`);
  }

  stop(extension: Extension, onError: (error: unknown) => void): Promise<void> {
    return this.#unwind(
      (processor) => processor.stop?.(this.#manager, extension),
      `Stopping "${extension.id}"`,
      onError,
    );
  }

  close(): Promise<void> {
    const log = (err: unknown): void =>
      this.#manager.registry.safeLogger.error({ err }, `A processor failed to close: ${messageOf(err)}`);
    return this.#unwind((processor) => processor.close?.(this.#manager), "A processor", log);
  }

  async #unwind(
    call: (processor: HostProcessor) => unknown,
    what: string,
    onError: (error: unknown) => void,
  ): Promise<void> {
    for (const processor of this.#all.toReversed()) {
      try {
        await withDeadline(call(processor), this.#timeout, what);
      } catch (error) {
        onError(error);
      }
    }
  }
}
