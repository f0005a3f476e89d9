import type { Registry } from "../registry/registry.js";
import { createRuntime } from "../runtime/create-runtime.js";
import { Scanner } from "../sources/scan/scanner.js";
import { UploadsSource } from "../sources/uploads-source.js";
import { HISTORY } from "../store/history.js";
import { ISOLATION } from "../store/isolation.js";
import { LEVELS_RECORD } from "../store/levels-record.js";
import { RETAINED } from "../store/retained.js";
import { SETTINGS } from "../store/settings.js";
import { StoredDocument } from "../store/stored-document.js";
import { Vault } from "./parameters/vault.js";
import type { Configuration } from "./update/configuration.js";
import { CrashGuard } from "./update/crash-guard.js";
import type { UpdaterParts } from "./update/updater.js";

export type ManagerParts = Omit<UpdaterParts, "hooks" | "listener" | "reveal">;

/** What a manager reads bundles with, keeps its state in, and runs their code by. Nothing is read yet. */
export function createParts(configuration: Configuration, registry: Registry): ManagerParts {
  const { store } = configuration;
  const scanner = new Scanner(configuration);
  if (store.folder) scanner.add(new UploadsSource(store.folder, configuration));
  const crashGuard = new CrashGuard(configuration);
  const settings = new StoredDocument(store, SETTINGS);
  return {
    configuration,
    registry,
    scanner,
    crashGuard,
    settings,
    vault: new Vault(store, settings, configuration.keyring, configuration.passive),
    history: new StoredDocument(store, HISTORY),
    retained: new StoredDocument(store, RETAINED),
    isolation: new StoredDocument(store, ISOLATION),
    levelsRecord: new StoredDocument(store, LEVELS_RECORD),
    runtime: createRuntime({ ...configuration, observeLoads: (release) => crashGuard.observe(release) }, registry),
  };
}
