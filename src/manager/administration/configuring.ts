import { z } from "zod";
import type { Release } from "../../bundle/release.js";
import { MortiseError, refuse } from "../../errors/errors.js";
import type { Logger } from "../../errors/logger.js";
import { didYouMean } from "../../errors/nearest-name.js";
import { checkId } from "../../registry/id.js";
import { describedRelease } from "../../resolve/bundle-state.js";
import type { Scanner } from "../../sources/scan/scanner.js";
import type { ParameterOverrides, Settings } from "../../store/settings.js";
import { overridesSchema, setEnabled } from "../../store/settings.js";
import type { StoredDocument } from "../../store/stored-document.js";
import type { Changes } from "../update/changes.js";
import type { Snapshot } from "../update/snapshot.js";
import { absolutePath, checkedOptions, checkText } from "./arguments.js";
import type { Edit, OperationParts, Operations } from "./operations.js";
export interface ConfigureOptions {
  /** Sets the extension's switch in the same step. */
  readonly enabled?: boolean;
}

/** Switches, parameters and ignored paths. */
export class Configuring {
  readonly #operations: Operations;
  readonly #settings: StoredDocument<Settings>;
  readonly #scanner: Scanner;

  constructor(operations: Operations, { settings, scanner }: OperationParts) {
    this.#operations = operations;
    this.#settings = settings;
    this.#scanner = scanner;
  }

  /** Stored whatever comes of it: switching must work even when nothing else does. */
  async setEnabled(id: string, enabled: boolean): Promise<Changes> {
    checkId(id, "anything");
    await this.#settings.update((draft) => setEnabled(draft, id, enabled));
    return this.#operations.update({ settings: this.#settings.value });
  }

  async setIgnored(file: string, ignore: boolean): Promise<void> {
    const path = absolutePath(file);
    await this.#settings.update((settings) => {
      settings.ignored = settings.ignored.filter((other) => ![other, this.#scanner.relocate(other)].includes(path));
      if (ignore) settings.ignored.push(path);
    });
  }

  async configure(given: string, parameters: ParameterOverrides, options?: ConfigureOptions): Promise<Changes> {
    checkText(given, "the extension's id");
    const { enabled } = checkedOptions(options, { enabled: z.boolean() });
    if (!overridesSchema.safeParse(parameters).success) {
      throw new MortiseError(
        "INVALID_ARGUMENT",
        "Parameters are an object whose values are text, numbers, booleans, or lists of those.",
      );
    }
    const id = given.split(":")[0] as string;
    const clears = Object.keys(parameters).length === 0;
    const edit: Edit = (settings) => {
      if (enabled !== undefined) setEnabled(settings, given, enabled);
      if (clears) settings.parameters.delete(id);
      else settings.parameters.set(id, structuredClone(parameters));
    };
    const { snapshot } = this.#operations;
    const bundleId = bundleDeclaring(id, snapshot);
    if (bundleId === undefined) {
      if (clears && snapshot.input.settings.parameters.has(id)) return this.#operations.tryThenStore(edit, {});
      throw unknownExtension(id, snapshot);
    }
    const wasRunning = snapshot.running.has(bundleId);
    return this.#operations.tryThenStore(edit, {
      check({ failures, running, bundles }): void {
        const loaded = running.get(bundleId)?.loadedExtensions.find((candidate) => candidate.id === id);
        const down = wasRunning && !running.has(bundleId);
        const failure = down
          ? bundles.get(bundleId)?.candidates.find(({ excluded }) => excluded)?.excluded?.problems
          : undefined;
        refuse(failures.parameters.get(bundleId) ?? failure ?? loaded?.unusedOverrides ?? []);
      },
    });
  }
}

export function warnIfUnknown(id: string, known: ReadonlySet<string>, logger: Logger): void {
  if (!known.has(id)) logger.warn({ code: "UNKNOWN_ID" }, `Nothing has the id "${id}" yet.${didYouMean(id, known)}`);
}

function describedReleases(snapshot: Snapshot): Release[] {
  return [...snapshot.bundles.values()].flatMap((versions) => describedRelease(versions, snapshot) ?? []);
}

function bundleDeclaring(extensionId: string, snapshot: Snapshot): string | undefined {
  const owners = describedReleases(snapshot).filter(({ manifest }) =>
    manifest.extensions.some(({ id }) => id === extensionId),
  );
  return (owners.find(({ id }) => snapshot.running.has(id)) ?? owners[0])?.id;
}

function unknownExtension(id: string, snapshot: Snapshot): MortiseError {
  const known = describedReleases(snapshot).flatMap(({ manifest }) => manifest.extensions.map((one) => one.id));
  return new MortiseError("UNKNOWN_ID", `No bundle declares an extension "${id}".${didYouMean(id, known)}`);
}
