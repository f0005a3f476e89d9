import { isDeepStrictEqual } from "node:util";
import { kindOf } from "../../errors/check-arguments.js";
import { MortiseError, messageOf } from "../../errors/errors.js";
import { ANY_SCOPE, type ScopeRules } from "../../registry/dispatch/scoping.js";
import type { Extension } from "../../registry/extension.js";
import type { ActionFactory } from "../../registry/factory.js";
import { asError } from "../../registry/fault.js";
import type { LazyFactory } from "../../registry/lazy-factory.js";
import type { Registry } from "../../registry/registry.js";
import type { Sealed } from "../../store/keyring.js";
import { type ScopeRecord, ScopeStore } from "../../store/scopes.js";
import type { ParameterOverrides } from "../../store/settings.js";
import { asOverrides, merged, type Tree, treeOf } from "../parameters/overrides.js";
import type { Configuration } from "../update/configuration.js";
import type { LoadedExtension } from "../update/loaded-declaration.js";
import type { Snapshot } from "../update/snapshot.js";

export interface TenantParts {
  readonly configuration: Configuration;
  readonly registry: Registry;
  snapshot(): Snapshot | undefined;
  onChange(pointIds: readonly string[]): void;
}

/** What each tenant gets: the host's settings, under those of `"*"`, under its own. */
export class Tenants implements ScopeRules {
  readonly store: ScopeStore;
  closed: string | undefined = "Tenants' settings have not been read yet.";
  /** The points that the latest change may have touched. */
  pointIds: readonly string[] = [];
  /** Set when a change has brought a secret that is not encrypted, until someone has seen to it. */
  hasClearSecrets = false;
  /** Those that have changed since the start, until someone has looked at them. */
  readonly changed = new Set<string>();
  /** The bundles that some tenant has had a secret for. */
  readonly bundleIds = new Set<string>();
  readonly #parts: TenantParts;
  readonly #forget: ((names: readonly string[]) => string[]) | undefined;
  /** Those that have factories for tenants. */
  readonly #scoped = new Set<WeakRef<LoadedExtension>>();
  readonly #disposals = new Set<Promise<void>>();

  constructor(parts: TenantParts) {
    const { configuration, registry } = parts;
    this.#parts = parts;
    this.store = new ScopeStore(configuration.store, configuration.data, (names) => this.#changed(names));
    this.#forget = configuration.scope && registry.scopeBy(this);
  }

  /** While they have never been read, no tenant is served: it would get the host's settings, and its secrets. */
  async refresh(): Promise<void> {
    try {
      await this.store.refresh();
    } catch (error) {
      if (!this.store.isKnown) this.#close(`Tenants' settings cannot be read, so none is served. ${messageOf(error)}`);
      throw error;
    }
    this.#close(undefined);
  }

  scopeOf(client: unknown): string | undefined {
    const scope = client === undefined ? undefined : this.#parts.configuration.scope?.(client);
    if (typeof scope === "string" && scope !== "") return scope;
    if (scope === undefined || scope === null) return undefined;
    throw new MortiseError(
      "INVALID_ARGUMENT",
      `The option \`scope\` must give a name or undefined, not ${kindOf(scope)}.`,
    );
  }

  has(scope: string): boolean {
    return this.store.records.has(scope);
  }

  isEnabled({ id, declaredId, pointId, bundle }: Extension, scope: string): boolean {
    const layers = this.#layersOf(scope).reverse();
    const isOn = (...ids: (string | undefined)[]): boolean =>
      layers.flatMap(({ enabled }) => ids.flatMap((one) => enabled.get(one as string) ?? []))[0] ?? true;
    return isOn(id, declaredId) && isOn(pointId) && isOn(bundle?.id);
  }

  factoryFor({ declaredId, bundle }: Extension, scope: string): LazyFactory<ActionFactory> | undefined {
    const owner = [scope, ANY_SCOPE].find((name) => this.store.records.get(name)?.parameters.has(declaredId));
    const loaded = owner && bundle && this.loaded(bundle.id, declaredId);
    if (!loaded) return undefined;
    if (!loaded.scoped) this.#scoped.add(new WeakRef(loaded));
    loaded.scoped ??= new Map();
    if (!loaded.scoped.has(owner)) {
      const { overrides, secrets } = this.settingsOf(loaded, owner);
      loaded.scoped.set(owner, { overrides, factory: loaded.factoryWith(overrides, secrets) });
    }
    return loaded.scoped.get(owner)?.factory;
  }

  loaded(bundleId: string, extensionId: string): LoadedExtension | undefined {
    return this.#parts
      .snapshot()
      ?.running.get(bundleId)
      ?.loadedExtensions.find(({ id }) => id === extensionId);
  }

  /** With `own` in the place of what the scope has stored. An object's other properties are inherited too. */
  settingsOf(
    { id, overrides = {}, declaration }: Pick<LoadedExtension, "id" | "overrides" | "declaration">,
    scope: string,
    own = this.store.records.get(scope),
  ): { readonly overrides: ParameterOverrides; readonly secrets: Map<string, Sealed> } {
    const layers = this.#layersOf(scope, own);
    const declared = Object.fromEntries(declaration.actionFactory.parameters.map(({ name, value }) => [name, value]));
    const asTrees = (given: Tree = {}): Tree =>
      Object.fromEntries(Object.entries(given).map(([name, value]) => [name, treeOf(value) ?? value]));
    return {
      overrides: asOverrides(
        layers.reduce<Tree>((all, one) => merged(all, asTrees(one.parameters.get(id)), declared), overrides),
      ),
      secrets: new Map(layers.flatMap(({ secrets }) => [...secrets])),
    };
  }

  /** Disposes it once its calls have ended. */
  dispose(factory: LazyFactory, { extensions: [extension] }: LoadedExtension): void {
    const { configuration, registry } = this.#parts;
    const who = { pointId: extension?.pointId, extensionId: extension?.id, bundleId: extension?.bundle?.id };
    const disposal = factory
      .dispose(configuration.limits.unloadTimeout)
      .catch((error: unknown) => registry.reportFault({ ...who, phase: "dispose", error: asError(error) }))
      .finally(() => this.#disposals.delete(disposal));
    this.#disposals.add(disposal);
  }

  async settled(): Promise<void> {
    await Promise.all(this.#disposals);
  }

  #layersOf(scope: string, own = this.store.records.get(scope)): ScopeRecord[] {
    return [scope === ANY_SCOPE ? undefined : this.store.records.get(ANY_SCOPE), own].filter(
      (one) => one !== undefined,
    );
  }

  #close(reason: string | undefined): void {
    if (reason === this.closed) return;
    this.closed = reason;
    this.#forget?.([ANY_SCOPE]);
  }

  #changed(names: readonly string[]): void {
    this.pointIds = this.#forget?.(names) ?? [];
    const secrets = names.flatMap((name) => [...(this.store.records.get(name)?.secrets.values() ?? [])]);
    for (const { bundle } of secrets) if (bundle) this.bundleIds.add(bundle);
    this.hasClearSecrets ||= secrets.some((sealed) => "clear" in sealed);
    for (const reference of this.#scoped) {
      const loaded = reference.deref();
      if (!loaded) this.#scoped.delete(reference);
      else
        for (const name of names.includes(ANY_SCOPE) ? (loaded.scoped?.keys() ?? []) : names)
          this.#dropIfChanged(loaded, name);
    }
    if (!this.store.isKnown) return;
    for (const name of names) this.changed.add(name);
    this.#parts.onChange(this.pointIds);
  }

  #dropIfChanged(loaded: LoadedExtension, scope: string): void {
    const known = loaded.scoped?.get(scope);
    const isOwn = this.store.records.get(scope)?.parameters.has(loaded.id);
    if (!known || (isOwn && isDeepStrictEqual(known.overrides, this.settingsOf(loaded, scope).overrides))) return;
    loaded.scoped?.delete(scope);
    this.dispose(known.factory, loaded);
  }
}
