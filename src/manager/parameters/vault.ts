import { MortiseError, type Problem, problem, refuse } from "../../errors/errors.js";
import { revealed } from "../../errors/redact.js";
import type { Keyring, Sealed } from "../../store/keyring.js";
import { SECRETS, type Secrets } from "../../store/secrets.js";
import type { ParameterOverrides, Settings } from "../../store/settings.js";
import type { Store } from "../../store/store.js";
import { StoredDocument } from "../../store/stored-document.js";
import { asOverrides, idOfReference, mapValues, type Path, referencesIn, valueAt } from "./overrides.js";

type SealedById = ReadonlyMap<string, Sealed>;

const nameOf = (path: Path, extensionId: string): string => `The secret "${path.join("/")}" of "${extensionId}"`;

/** The secrets that the settings refer to. One is stored before its reference is, and removed after. */
export class Vault {
  readonly keyring: Keyring;
  readonly #isCommand: boolean;
  readonly #document: StoredDocument<Secrets>;
  readonly #settings: StoredDocument<Settings>;
  /** Those of a change that is being tried. */
  #drafts: SealedById = new Map();
  #inUse: { readonly settings: Settings; readonly secrets: (readonly [id: string, name: string])[] } | undefined;

  constructor(store: Store, settings: StoredDocument<Settings>, keyring: Keyring, isCommand: boolean) {
    this.#isCommand = isCommand;
    this.keyring = keyring;
    this.#document = new StoredDocument(store, SECRETS);
    this.#settings = settings;
  }

  /** After the settings have been. A host with no secrets reads nothing. */
  async refresh(): Promise<void> {
    if (this.isUsed) await this.#document.refresh();
  }

  /** The bundles that have secrets. */
  get bundleIds(): string[] {
    return [...this.#document.value.secrets.values()].flatMap(({ bundle }) => bundle ?? []);
  }

  get isUsed(): boolean {
    return this.#referenced.length > 0;
  }

  get problems(): Problem[] {
    const referenced = this.#referenced;
    if (referenced.length === 0) return [];
    if (this.#document.problem) return [this.#document.problem];
    return referenced.flatMap(([id, name]) => {
      const sealed = this.#document.value.secrets.get(id);
      const lack = sealed ? this.keyring.lackFor(sealed) : "is not stored any more. Set it again.";
      return lack ? problem("SECRET_UNAVAILABLE", `${name} ${lack}`) : [];
    });
  }

  /** With each secret in the place of its reference. `more` has a tenant's. */
  reveal(bundleId: string, extensionId: string, overrides: ParameterOverrides, more?: SealedById): ParameterOverrides {
    const find = (id = ""): Sealed | undefined =>
      more?.get(id) ?? this.#drafts.get(id) ?? this.#document.value.secrets.get(id);
    const open = (value: unknown, path: Path): unknown => {
      const id = idOfReference(value);
      if (!id) return value;
      // A secret is not rolled back: earlier overrides get the one that is set now.
      const sealed = find(id) ?? find(idOfReference(valueAt(this.#settings.value.parameters.get(extensionId), path)));
      if (!sealed) refuse([this.#document.problem]);
      if (!sealed)
        throw new MortiseError(
          "SECRET_UNAVAILABLE",
          `${nameOf(path, extensionId)} is not stored any more. Set it again.`,
        );
      if (sealed.bundle !== bundleId) {
        const reason = `${nameOf(path, extensionId)} was set for the bundle "${sealed.bundle}". Set it again if "${bundleId}" is to have it.`;
        throw new MortiseError("SECRET_UNAVAILABLE", reason);
      }
      const secret = this.keyring.open(sealed, nameOf(path, extensionId));
      revealed.add(secret);
      return secret;
    };
    return asOverrides(mapValues(overrides, open));
  }

  /** Runs `change`, which can reveal `secrets`, and is given what stores them together with an edit of the settings. */
  async withDrafts<T>(
    secrets: SealedById,
    change: (store: (edit: (settings: Settings) => void) => Promise<void>) => Promise<T>,
  ): Promise<T> {
    this.#drafts = secrets;
    try {
      if (secrets.size > 0) await this.demandKey(secrets);
      return await change((edit) => this.#store(secrets, edit));
    } finally {
      this.#drafts = new Map();
    }
  }

  /** Edits the settings, and removes the secrets that they no longer refer to. */
  edit(edit: (settings: Settings) => void): Promise<void> {
    return this.#store(new Map(), edit);
  }

  /**
   * A process that lacks the key must not put a secret in clear beside encrypted ones, nor the command one that no host
   * can open. A host may have another key: that is how secrets are set again when theirs is lost.
   */
  async demandKey(secrets: SealedById, tenants: () => Sealed[] = () => []): Promise<void> {
    await this.#document.refresh();
    refuse([this.#document.problem]);
    const isWrong = (): boolean => {
      const encrypted = [...this.#document.value.secrets.values(), ...(this.#isCommand ? tenants() : [])].filter(
        (one) => "key" in one,
      );
      return encrypted.length > 0 && encrypted.every((sealed) => this.keyring.lackFor(sealed));
    };
    if (
      [...secrets.values()].every((sealed) => "env" in sealed) ||
      (this.keyring.hasKey && !this.#isCommand) ||
      !isWrong()
    )
      return;
    const has = this.keyring.hasKey ? "another key" : "no key";
    const reason = `Secrets are encrypted here, and this process has ${has}. Give the host's as secretKey or MORTISE_SECRET_KEY.`;
    throw new MortiseError("SECRET_UNAVAILABLE", reason);
  }

  /** Encrypts with the first key whatever is in clear or, with `all`, under another. */
  async renew(all: boolean): Promise<void> {
    const due = ({ secrets }: Secrets): (readonly [string, Sealed])[] =>
      [...secrets].flatMap(([id, sealed]) => {
        const renewed = all || "clear" in sealed ? this.keyring.renew(sealed) : sealed;
        return renewed === sealed ? [] : [[id, renewed] as const];
      });
    if (due(this.#document.value).length === 0) return;
    await this.#document.update((draft) => {
      for (const [id, sealed] of due(draft)) draft.secrets.set(id, sealed);
    });
  }

  async #store(secrets: SealedById, edit: (settings: Settings) => void): Promise<void> {
    let dropped: string[] = [];
    const editSettings = (): Promise<void> =>
      this.#settings.update((draft) => {
        const before = new Map(draft.parameters);
        edit(draft);
        const changed = (from: typeof before, to: typeof before): string[] =>
          [...from].flatMap(([id, overrides]) => (to.get(id) === overrides ? [] : [...referencesIn(overrides).keys()]));
        const kept = changed(draft.parameters, before);
        dropped = [...changed(before, draft.parameters), ...secrets.keys()].filter((id) => !kept.includes(id));
      });
    const add = (draft: Secrets): void => {
      for (const [id, sealed] of secrets) draft.secrets.set(id, sealed);
    };
    if (secrets.size === 0) await editSettings();
    else await this.#document.change(add).storeDuring((store) => store().then(editSettings));
    const remove = (draft: Secrets): void => {
      for (const id of dropped) draft.secrets.delete(id);
    };
    // The change stands. One that is left behind is of no use to anything.
    if (dropped.length > 0) await this.#document.update(remove).catch(() => {});
  }

  get #referenced(): readonly (readonly [id: string, name: string])[] {
    const settings = this.#settings.value;
    if (this.#inUse?.settings !== settings) {
      const secrets = [...settings.parameters].flatMap(([extensionId, overrides]) =>
        Array.from(referencesIn(overrides), ([id, path]) => [id, nameOf(path, extensionId)] as const),
      );
      this.#inUse = { settings, secrets };
    }
    return this.#inUse.secrets;
  }
}
