import { locate, type Problem, problemsOf } from "../../errors/errors.js";
import type { Reveal } from "../update/loaded-declaration.js";
import type { Updater } from "../update/updater.js";
import type { OperationParts, Operations } from "./operations.js";
import { SecretKeeper } from "./secret-keeper.js";
import type { Tenants } from "./tenants.js";

/** What ends each operation: reading tenants' settings, and seeing to secrets. What goes wrong is a problem of the host's. */
export class FollowUp {
  readonly #updater: Updater;
  readonly #operations: Operations;
  readonly #tenants: Tenants;
  readonly #parts: OperationParts;
  readonly #keeper: SecretKeeper;

  constructor(updater: Updater, operations: Operations, tenants: Tenants, parts: OperationParts) {
    this.#updater = updater;
    this.#operations = operations;
    this.#tenants = tenants;
    this.#parts = parts;
    this.#keeper = new SecretKeeper(operations, parts, tenants);
    parts.configuration.data.onNewUser = () => this.#runSoon();
  }

  readonly reveal: Reveal = (loaded, overrides, more) => {
    if (this.#keeper.notice(loaded, overrides)) this.#runSoon();
    return this.#parts.vault.reveal(loaded.bundleId, loaded.id, overrides, more);
  };

  async run(): Promise<void> {
    if (this.#parts.configuration.passive || !this.#updater.snapshot) return;
    await this.readScopes();
    this.#updater.setProblem("secrets", await this.#keeper.run());
  }

  async readScopes(): Promise<void> {
    const explain = (error: unknown): Problem | undefined => problemsOf(locate(error, {}, "STATE_DAMAGED"))[0];
    if (this.#parts.configuration.scope)
      this.#updater.setProblem("scopes", await this.#tenants.refresh().then(() => undefined, explain));
  }

  /** A first use is in no operation. */
  #runSoon(): void {
    void this.#operations.run(async () => {});
  }
}
