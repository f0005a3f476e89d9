import { locate, type Problem, problemsOf } from "../../errors/errors.js";
import type { Sealed } from "../../store/keyring.js";
import type { ScopeRecord } from "../../store/scopes.js";
import type { ParameterOverrides, Settings } from "../../store/settings.js";
import type { StoredDocument } from "../../store/stored-document.js";
import { type Described, hasClearSecret, hideStored } from "../parameters/hide.js";
import { asOverrides, idOfReference, mapValues, valueAt } from "../parameters/overrides.js";
import type { LoadedExtension } from "../update/loaded-declaration.js";
import { bindOrigins } from "./bind-origins.js";
import type { OperationParts, Operations } from "./operations.js";
import type { Tenants } from "./tenants.js";

/** Moves what was stored in clear once a class has said that it is secret, and encrypts all with the first key. */
export class SecretKeeper {
  readonly #operations: Operations;
  readonly #parts: OperationParts;
  readonly #tenants: Tenants;
  readonly #described = new WeakMap<LoadedExtension, Described>();
  readonly #due = new Set<LoadedExtension>();
  #hasRenewed = false;
  #scrubbedFor: Settings | undefined;

  constructor(operations: Operations, parts: OperationParts, tenants: Tenants) {
    this.#operations = operations;
    this.#parts = parts;
    this.#tenants = tenants;
  }

  /** Its class is about to be given these. Says whether that makes work for `run`. */
  notice(loaded: LoadedExtension, overrides: ParameterOverrides): boolean {
    const described = this.#described.get(loaded);
    if (this.#due.has(loaded) || (described && !hasClearSecret(overrides, described))) return false;
    this.#due.add(loaded);
    return true;
  }

  /** In an operation. Gives what has kept it from its work, which it tries again the next time. */
  async run(): Promise<Problem | undefined> {
    try {
      this.#noticeChangedScopes();
      for (const loaded of this.#due) {
        await this.#hide(loaded);
        this.#due.delete(loaded);
      }
      await this.#renew();
      await this.#scrubHistory();
      const { configuration, vault } = this.#parts;
      const keepers = [...configuration.data.users, ...vault.bundleIds, ...this.#tenants.bundleIds];
      await bindOrigins(keepers, this.#operations.snapshot, this.#parts);
      return undefined;
    } catch (error) {
      const [found] = problemsOf(locate(error, {}, "WRITE_FAILED"));
      return found && { ...found, message: `Secrets or storage cannot be protected yet. ${found.message}` };
    }
  }

  /** The command cannot tell what is secret, and a tenant may not be served for long. */
  #noticeChangedScopes(): void {
    const { changed, store } = this.#tenants;
    const { registry } = this.#parts;
    for (const [id, overrides] of [...changed].flatMap((name) => [...(store.records.get(name)?.parameters ?? [])])) {
      const extension = registry.getExtension(id);
      const loaded =
        extension?.bundle && registry.isEnabled(extension) && this.#tenants.loaded(extension.bundle.id, id);
      if (loaded) this.notice(loaded, overrides);
    }
    changed.clear();
  }

  async #hide(loaded: LoadedExtension): Promise<void> {
    const { registry, settings, vault } = this.#parts;
    const { id, extensions, bundleId } = loaded;
    if (this.#tenants.loaded(bundleId, id) !== loaded) return;
    const { store } = this.#tenants;
    const names = new Set<string>();
    for (const { parameters } of [settings.value, ...store.records.values()])
      for (const name of Object.keys(parameters.get(id) ?? {})) names.add(name);
    const described = loaded.describeClass(registry.getExtensionPoint(extensions[0]?.pointId ?? ""), [...names]);
    this.#described.set(loaded, described);

    const sealing = { described, bundleId, keyring: vault.keyring };
    const scopes = (): string[] =>
      [...store.records].flatMap(([name, one]) => (hasClearSecret(one.parameters.get(id), described) ? name : []));
    const hideIn = (record: ScopeRecord): void => {
      const { values, secrets } = hideStored(record.parameters.get(id) ?? {}, sealing);
      record.parameters.set(id, asOverrides(values));
      for (const [key, sealed] of secrets) record.secrets.set(key, sealed);
    };
    if (scopes().length > 0) await store.update(scopes, hideIn, true);

    const current = settings.value.parameters.get(id);
    const { values, secrets } = hideStored(current ?? {}, sealing);
    if (secrets.size === 0) return;
    const replace = ({ parameters }: Settings): void => {
      // Another process may have done it, or changed them.
      if (JSON.stringify(parameters.get(id)) === JSON.stringify(current)) parameters.set(id, asOverrides(values));
    };
    await vault.withDrafts(secrets, (storeWith) => storeWith(replace));
    await this.#operations.turn(() => this.#operations.update({ settings: settings.value }));
  }

  /** Only at the start does it take over what another key has encrypted, or hosts in mid-rotation would take turns for ever. */
  async #renew(): Promise<void> {
    const { vault } = this.#parts;
    const { store } = this.#tenants;
    if (!vault.keyring.hasKey) return;
    await vault.renew(!this.#hasRenewed);
    const isDue = (sealed: Sealed): boolean => vault.keyring.renew(sealed) !== sealed;
    const scopes = (): string[] =>
      [...store.records].flatMap(([name, { secrets }]) => ([...secrets.values()].some(isDue) ? name : []));
    const renewIn = ({ secrets }: ScopeRecord): void => {
      for (const [id, sealed] of secrets) secrets.set(id, vault.keyring.renew(sealed));
    };
    if ((!this.#hasRenewed || this.#tenants.hasClearSecrets) && scopes().length > 0)
      await store.update(scopes, renewIn, true);
    this.#tenants.hasClearSecrets = false;
    this.#hasRenewed = true;
  }

  /** What earlier versions ran with is kept for a rollback, and may be from before a parameter was secret. */
  async #scrubHistory(): Promise<void> {
    const { settings, history, retained, vault } = this.#parts;
    if (this.#scrubbedFor === settings.value || !vault.isUsed) return;
    let hasFound = false;
    const scrubOne = (id: string, overrides: ParameterOverrides): ParameterOverrides => {
      const scrubbed = mapValues(overrides, (value, path) => {
        const now = valueAt(settings.value.parameters.get(id), path);
        return idOfReference(now) && !idOfReference(value) ? now : value;
      });
      hasFound ||= scrubbed !== overrides;
      return asOverrides(scrubbed);
    };
    const scrub = (all: Settings["parameters"]): Settings["parameters"] =>
      new Map(Array.from(all, ([id, overrides]) => [id, scrubOne(id, overrides)]));
    const apply = async <T extends object>(document: StoredDocument<T>, edit: (draft: T) => void): Promise<void> => {
      hasFound = false;
      document.preview(edit);
      if (hasFound) await document.update(edit);
    };
    await apply(history, ({ bundles }) => {
      for (const [id, entry] of bundles) bundles.set(id, { ...entry, parameters: scrub(entry.parameters) });
    });
    await apply(retained, ({ bundles }) => {
      for (const [id, notes] of bundles)
        bundles.set(id, {
          ...notes,
          parameters: notes.parameters?.map((one) => ({ ...one, overrides: scrub(one.overrides) })),
        });
    });
    this.#scrubbedFor = settings.value;
  }
}
