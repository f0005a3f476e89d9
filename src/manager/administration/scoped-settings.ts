import { locate, MortiseError, type Problem, refuse, warning } from "../../errors/errors.js";
import type { ExtensionDeclaration } from "../../manifest/manifest.js";
import { attachFactory } from "../../registry/dispatch/binding.js";
import { copyOf } from "../../store/drafts.js";
import type { Sealed } from "../../store/keyring.js";
import type { ScopeRecord } from "../../store/scopes.js";
import { type ParameterOverrides, setEnabled } from "../../store/settings.js";
import { type Described, hideSecrets } from "../parameters/hide.js";
import { asOverrides, merged, referencesIn, type Tree } from "../parameters/overrides.js";
import { type Changes, NO_CHANGES } from "../update/changes.js";
import type { LoadedExtension } from "../update/loaded-declaration.js";
import type { OperationParts } from "./operations.js";
import type { Tenants } from "./tenants.js";

/** What is stored for one scope, by id. It has nothing that it inherits. */
export interface ScopeSettings {
  readonly enabled: Readonly<Record<string, boolean>>;
  readonly parameters: Readonly<Record<string, ParameterOverrides>>;
}

export interface ScopedChange {
  /** As it was given, which may be that of one `<ref>`. */
  readonly id: string;
  readonly bundleId: string | undefined;
  readonly declaration: ExtensionDeclaration;
  /** Undefined while it cannot be tried. */
  readonly loaded: LoadedExtension | undefined;
  readonly described: Described;
  readonly values: Tree;
  readonly merge: boolean;
  readonly enabled: boolean | undefined;
}

const blank = (): ScopeRecord => ({ enabled: new Map(), parameters: new Map(), secrets: new Map() });

/** Tenants' switches and parameters. A change takes no update: only that tenant's plans and factories are made again. */
export class ScopedSettings {
  readonly #tenants: Tenants;
  readonly #parts: OperationParts;

  constructor(tenants: Tenants, parts: OperationParts) {
    this.#tenants = tenants;
    this.#parts = parts;
  }

  async names(): Promise<string[]> {
    await this.#tenants.refresh();
    return [...this.#tenants.store.records.keys()].sort();
  }

  async get(scope: string): Promise<ScopeSettings> {
    await this.#open(scope);
    const { enabled, parameters } = this.#tenants.store.records.get(scope) ?? blank();
    return structuredClone({ enabled: Object.fromEntries(enabled), parameters: Object.fromEntries(parameters) });
  }

  async remove(scope: string): Promise<Changes> {
    await this.#open(scope);
    return this.#store(scope, (record) => void Object.assign(record, blank()));
  }

  async setEnabled(scope: string, id: string, enabled: boolean): Promise<Changes> {
    await this.#open(scope);
    if (!enabled) this.#checkMayBeOff(id);
    return this.#store(scope, (record) => setEnabled(record, id, enabled));
  }

  async configure(scope: string, change: ScopedChange): Promise<Changes> {
    const { declaration, loaded, described, merge, enabled } = change;
    const { configuration, settings, vault } = this.#parts;
    const { id } = declaration;
    await this.#open(scope);
    if (enabled === false) this.#checkMayBeOff(change.id);
    const record = this.#tenants.store.records.get(scope) ?? blank();
    const host = { id, declaration, overrides: settings.value.parameters.get(id) };
    const { values, secrets } = hideSecrets(change.values, {
      ...{ described, bundleId: change.bundleId, keyring: vault.keyring, trustsVariables: configuration.passive },
      current: record.parameters.get(id),
      inherited: this.#tenants.settingsOf(host, scope, blank()).overrides,
    });
    const all = (): Sealed[] => [...this.#tenants.store.records.values()].flatMap((one) => [...one.secrets.values()]);
    if (secrets.size > 0) await vault.demandKey(secrets, all);
    const edit = (draft: ScopeRecord): void => {
      if (enabled !== undefined) setEnabled(draft, change.id, enabled);
      for (const [key, sealed] of secrets) draft.secrets.set(key, sealed);
      const overrides = asOverrides(merge ? merged(draft.parameters.get(id) ?? {}, values) : values);
      if (Object.keys(overrides).length > 0) draft.parameters.set(id, overrides);
      else draft.parameters.delete(id);
    };
    const draft = copyOf(record);
    edit(draft);
    if (loaded && draft.parameters.has(id)) await this.#try(loaded, scope, draft);
    return this.#store(scope, edit);
  }

  /** Drops what every scope has under these ids. */
  async purge(ids: readonly string[]): Promise<void> {
    const { store } = this.#tenants;
    await this.#tenants.refresh();
    const has = ({ enabled, parameters }: ScopeRecord): boolean =>
      ids.some((id) => enabled.has(id) || parameters.has(id));
    const names = (): string[] => [...store.records].flatMap(([name, record]) => (has(record) ? name : []));
    const edit = (record: ScopeRecord): void => {
      for (const id of ids) for (const part of [record.enabled, record.parameters]) part.delete(id);
      dropUnusedSecrets(record);
    };
    if (names().length > 0) await store.update(names, edit, true);
  }

  async #open(scope: string): Promise<void> {
    const { scope: scopeOf, passive } = this.#parts.configuration;
    if (typeof scope !== "string" || !/^[^\p{Cc}\p{Surrogate}]{1,200}$/u.test(scope) || scope.length > 200)
      throw new MortiseError(
        "INVALID_ARGUMENT",
        "The name of a scope is 1 to 200 characters, none of them a control character.",
      );
    if (!scopeOf && !passive)
      throw new MortiseError("INVALID_ARGUMENT", "This host has no tenants. Give createHost the option `scope`.");
    await this.#tenants.refresh();
  }

  #checkMayBeOff(id: string): void {
    const { registry } = this.#parts;
    const isMeant = (...ids: (string | undefined)[]): boolean => ids.includes(id);
    const guard = registry.extensions.find(
      ({ id: own, declaredId, pointId, bundle }) =>
        isMeant(own, declaredId, pointId, bundle?.id) && registry.getExtensionPoint(pointId)?.failClosed,
    );
    if (!guard) return;
    const reason = `"${guard.id}" extends "${guard.pointId}", which is fail-closed, so it cannot be off for one tenant. Disable it for the host.`;
    throw new MortiseError("INVALID_ARGUMENT", reason);
  }

  async #try(loaded: LoadedExtension, scope: string, draft: ScopeRecord): Promise<void> {
    const { overrides, secrets } = this.#tenants.settingsOf(loaded, scope, draft);
    const own = draft.parameters.get(loaded.id) ?? {};
    const unused: Problem[] = [];
    const lazy = loaded.factoryWith(overrides, secrets, ({ name }, reason) => {
      if (Object.hasOwn(own, name)) unused.push(warning("UNUSED_PARAMETER", reason));
    });
    try {
      await lazy.whenReady();
      for (const extension of loaded.extensions) {
        const [factory, point] = [lazy.get(), this.#parts.registry.getExtensionPoint(extension.pointId)];
        if (point) attachFactory(factory, extension, point);
      }
    } catch (error) {
      throw locate(error, {}, "LOAD_FAILED");
    } finally {
      this.#tenants.dispose(lazy, loaded);
    }
    refuse(unused);
  }

  async #store(scope: string, edit: (record: ScopeRecord) => void): Promise<Changes> {
    const editWhole = (record: ScopeRecord): void => {
      edit(record);
      dropUnusedSecrets(record);
    };
    await this.#tenants.store.update(() => [scope], editWhole);
    return { ...NO_CHANGES, pointIds: this.#tenants.pointIds };
  }
}

function dropUnusedSecrets({ parameters, secrets }: ScopeRecord): void {
  const used = new Set([...parameters.values()].flatMap((overrides) => [...referencesIn(overrides).keys()]));
  for (const id of secrets.keys()) if (!used.has(id)) secrets.delete(id);
}
