import { z } from "zod";
import type { Release } from "../../bundle/release.js";
import { MortiseError, refuse } from "../../errors/errors.js";
import type { Logger } from "../../errors/logger.js";
import { didYouMean } from "../../errors/nearest-name.js";
import { checkId } from "../../registry/id.js";
import { describedRelease } from "../../resolve/bundle-state.js";
import { loadAhead } from "../../runtime/bundle-instance.js";
import type { Scanner } from "../../sources/scan/scanner.js";
import type { Settings } from "../../store/settings.js";
import { setEnabled } from "../../store/settings.js";
import type { StoredDocument } from "../../store/stored-document.js";
import { type Described, hideSecrets } from "../parameters/hide.js";
import { checkInputs, type ParameterInputs } from "../parameters/input.js";
import { asOverrides, merged } from "../parameters/overrides.js";
import type { Changes } from "../update/changes.js";
import type { LoadedExtension } from "../update/loaded-declaration.js";
import type { Snapshot } from "../update/snapshot.js";
import { absolutePath, checkedOptions, checkText, unlessEcho } from "./arguments.js";
import type { Edit, OperationParts, Operations } from "./operations.js";
import type { ScopedSettings } from "./scoped-settings.js";

export interface SwitchOptions {
  /** For that tenant only, or with `"*"` as every tenant's default. */
  readonly scope?: string;
}

export interface ConfigureOptions extends SwitchOptions {
  /** Sets the extension's switch in the same step. */
  readonly enabled?: boolean;
  /** Changes only the parameters that are given, also inside an object. Null removes one. */
  readonly merge?: boolean;
}

/** Switches, parameters and ignored paths. */
export class Configuring {
  readonly #operations: Operations;
  readonly #settings: StoredDocument<Settings>;
  readonly #scanner: Scanner;

  readonly #scoped: ScopedSettings;
  readonly #parts: OperationParts;

  constructor(operations: Operations, scoped: ScopedSettings, parts: OperationParts) {
    this.#operations = operations;
    this.#scoped = scoped;
    this.#parts = parts;
    this.#settings = parts.settings;
    this.#scanner = parts.scanner;
  }

  /** Stored whatever comes of it: switching must work even when nothing else does. */
  async setEnabled(id: string, enabled: boolean, options: SwitchOptions | undefined): Promise<Changes> {
    checkId(id, "anything");
    const { scope } = checkedOptions(unlessEcho(options, id), { scope: z.string() });
    if (scope !== undefined) return this.#scoped.setEnabled(scope, id, enabled);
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

  async configure(given: string, parameters: ParameterInputs, options?: ConfigureOptions): Promise<Changes> {
    checkText(given, "the extension's id");
    const {
      enabled,
      merge = false,
      scope,
    } = checkedOptions(options, { enabled: z.boolean(), merge: z.boolean(), scope: z.string() });
    checkInputs(parameters, merge);
    const id = given.split(":")[0] as string;
    const { snapshot } = this.#operations;
    const { vault, configuration } = this.#parts;
    const release = releaseDeclaring(id, snapshot);
    const declaration = release?.manifest.extensions.find((one) => one.id === id);
    const isOrphan = !merge && Object.keys(parameters).length === 0 && snapshot.input.settings.parameters.has(id);
    if (!declaration && (!isOrphan || scope !== undefined)) throw unknownExtension(id, snapshot);
    const { loaded, described } = await this.#consult(release?.id, id, Object.keys(parameters), enabled);
    if (declaration && scope !== undefined)
      return this.#scoped.configure(scope, {
        id: given,
        bundleId: release?.id,
        declaration,
        loaded,
        described,
        values: parameters,
        merge,
        enabled,
      });

    await this.#settings.refresh();
    const { values, secrets } = hideSecrets(parameters, {
      ...{ described, bundleId: release?.id, keyring: vault.keyring, trustsVariables: configuration.passive },
      current: this.#settings.value.parameters.get(id),
    });
    const declared = Object.fromEntries(
      declaration?.actionFactory.parameters.map((one) => [one.name, one.value]) ?? [],
    );
    const edit: Edit = (settings) => {
      if (enabled !== undefined) setEnabled(settings, given, enabled);
      const overrides = asOverrides(merge ? merged(settings.parameters.get(id) ?? {}, values, declared) : values);
      if (Object.keys(overrides).length === 0) settings.parameters.delete(id);
      else settings.parameters.set(id, overrides);
    };
    const check = release && checkerOf(release.id, id, snapshot);
    return vault.withDrafts(secrets, (store) =>
      this.#operations.tryThenStore(edit, { check, commit: () => store(edit) }),
    );
  }

  /** Asks the extension's class, unless its code is not to run. */
  async #consult(
    bundleId: string | undefined,
    id: string,
    names: readonly string[],
    isToBeOn: boolean | undefined,
  ): Promise<{ loaded?: LoadedExtension | undefined; described: Described }> {
    const { registry, configuration } = this.#parts;
    const configured = this.#operations.snapshot.running.get(bundleId ?? "");
    const loaded = configured?.loadedExtensions.find((one) => one.id === id);
    const extension = loaded?.extensions.find((one) => isToBeOn ?? registry.isEnabled(one));
    if (!configured || !loaded || !extension || configuration.passive) return { described: "unknown" };
    if (names.length === 0) return { loaded, described: "none" };
    await loadAhead(configured.instance.bundle, [loaded.declaration.actionFactory.factoryClass.name]);
    return { loaded, described: loaded.describeClass(registry.getExtensionPoint(extension.pointId), names) };
  }
}

function checkerOf(bundleId: string, id: string, before: Snapshot): (snapshot: Snapshot) => void {
  return ({ failures, running, bundles }) => {
    const loaded = running.get(bundleId)?.loadedExtensions.find((candidate) => candidate.id === id);
    const down = before.running.has(bundleId) && !running.has(bundleId);
    const failure = down
      ? bundles.get(bundleId)?.candidates.find(({ excluded }) => excluded)?.excluded?.problems
      : undefined;
    refuse(failures.parameters.get(bundleId) ?? failure ?? loaded?.unusedOverrides ?? []);
  };
}

export function warnIfUnknown(id: string, known: ReadonlySet<string>, logger: Logger): void {
  if (!known.has(id)) logger.warn({ code: "UNKNOWN_ID" }, `Nothing has the id "${id}" yet.${didYouMean(id, known)}`);
}

function describedReleases(snapshot: Snapshot): Release[] {
  return [...snapshot.bundles.values()].flatMap((versions) => describedRelease(versions, snapshot) ?? []);
}

function releaseDeclaring(extensionId: string, snapshot: Snapshot): Release | undefined {
  const owners = describedReleases(snapshot).filter(({ manifest }) =>
    manifest.extensions.some(({ id }) => id === extensionId),
  );
  return owners.find(({ id }) => snapshot.running.has(id)) ?? owners[0];
}

function unknownExtension(id: string, snapshot: Snapshot): MortiseError {
  const known = describedReleases(snapshot).flatMap(({ manifest }) => manifest.extensions.map((one) => one.id));
  return new MortiseError("UNKNOWN_ID", `No bundle declares an extension "${id}".${didYouMean(id, known)}`);
}
