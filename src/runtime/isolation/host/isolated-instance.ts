import type { Undo } from "../../../async/emitter.js";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { placeIn, type Release } from "../../../bundle/release.js";
import { MortiseError, problemsOf } from "../../../errors/errors.js";
import {
  describeClass,
  describeParameters,
  isDescription,
  type ParameterDescription,
} from "../../../factories/describe.js";
import { asZod4 } from "../../../factories/zod-3.js";
import type { PointDeclaration, Reference } from "../../../manifest/manifest.js";
import { type Confinement, confinements } from "../../../registry/confinement.js";
import { type Contract, checkFor, isContract, isZodSchema } from "../../../registry/contract.js";
import { isolationHooks } from "../../../registry/isolated.js";
import type { Registry } from "../../../registry/registry.js";
import type { MigrationName } from "../../../storage/access.js";
import { BundleInstance, instanceOf, type RuntimeOptions } from "../../bundle-instance.js";
import { addSuspect, retireSuspect, type Suspect } from "../../containment/blame.js";
import { listenToProcess, reportBackground } from "../../containment/process-events.js";
import type { IsolationLevel, RuntimeStatus } from "../../isolation-level.js";
import type { FactoryRequest } from "../../make-factory.js";
import { checkMigrations } from "../../migration-list.js";
import type { GuestSetup } from "../protocol/calls.js";
import { renewedBy } from "../protocol/imports.js";
import { Allowance } from "./allowance.js";
import { checkParameters, refusePageFiles } from "./confined-parameters.js";
import type { Connection } from "./connection.js";
import { hostCalls } from "./host-calls.js";
import { hostTypes } from "./host-types.js";
import type { Guest, Level } from "./link.js";
import { hookIntoDispatch } from "./non-blocking.js";
import { PendingFailure } from "./pending-failure.js";
import { RemoteFactory } from "./remote-factory.js";
import { Supervisor } from "./supervisor.js";

/** Runs a bundle's code in a runtime of its own. A factory of the host's that it only configures runs here, and starts none. */
export class IsolatedInstance extends BundleInstance {
  readonly #level: Level;
  readonly #guest: Guest;
  /** By request, and by what `createFactory` gave. */
  readonly #factories = new WeakMap<object, RemoteFactory>();
  readonly #classes = new WeakMap<Connection, Map<string, unknown>>();
  readonly #failures = new Map<string, PendingFailure>();
  readonly #supervisor: Supervisor;
  readonly #confinement: Confinement | undefined;
  #suspect: Suspect | undefined;

  constructor(
    release: Release,
    files: BundleFiles,
    required: readonly BundleInstance[],
    options: RuntimeOptions,
    registry: Registry,
    level: Level,
  ) {
    super(release, files, required, options, registry);
    const guest = { release, files, limits: options.limits, required };
    const onBackground = (error: unknown, located?: unknown): void => this.#failInBackground(error, located);
    const allowance = level.isUntrusted ? new Allowance(options.limits) : undefined;
    this.#level = level;
    this.#guest = guest;
    this.#confinement = level.confine?.(guest, options.root);
    if (this.#confinement) confinements.set(this.bundle, this.#confinement);
    this.#supervisor = new Supervisor({
      level,
      guest,
      bundle: this.bundle,
      logger: registry.safeLogger,
      allowance,
      types: hostTypes(this.bundle, allowance),
      calls: (stopped) =>
        hostCalls({ instance: this, options, registry, level, guest, allowance, onBackground }, stopped),
      setup: () => this.#setup(),
      onUnheard: onBackground,
    });
    hookIntoDispatch();
    isolationHooks.expired = IsolatedInstance.#probe;
    isolationHooks.isIsolated = IsolatedInstance.#isIsolated;
  }

  static #isIsolated(bundle: unknown): boolean {
    return instanceOf(bundle) instanceof IsolatedInstance;
  }

  static #probe(bundle: unknown): void {
    const instance = instanceOf(bundle);
    if (instance instanceof IsolatedInstance) instance.#supervisor.running?.probe();
  }

  override get isolation(): IsolationLevel {
    return this.#level.name;
  }

  override get runtimeStatus(): RuntimeStatus {
    return this.#supervisor.status;
  }

  override onStop(listener: (delay: number) => void): Undo {
    return this.#supervisor.onStop(listener);
  }

  loadClass(name: string): unknown {
    if (this.options.classes.has(name)) return this.options.classes.get(name);
    this.#failures.get(name)?.throwIfAny();
    const guest = this.#supervisor.connect();
    return this.#classes.get(guest)?.get(name) ?? this.#keepClass(guest, name, guest.load("loadClass", name));
  }

  loadModule(subpath: string): unknown {
    return renewedBy(this.#supervisor.connect().load("loadModule", subpath), () => this.loadModule(subpath));
  }

  moduleAwaits(subpath: string): boolean {
    return this.mayAwait && this.#supervisor.connect().load("moduleAwaits", subpath) === true;
  }

  async loadModuleAhead(subpath: string): Promise<void> {
    try {
      await (await this.#supervisor.connectAsync()).loadAsync("loadModuleAhead", subpath);
      this.#supervisor.awaiting.modules.add(subpath);
    } catch {
      // `loadModule` says what is wrong.
    }
  }

  /** It loads all of them, since any load would hold up the host. */
  async loadAhead(classNames: readonly string[]): Promise<void> {
    const names = classNames.filter((name) => !this.#isAtHand(name));
    for (const [index, name] of names.entries()) {
      const loading = this.#loadClassAsync(name);
      await this.#failureOf(name).keep(loading);
      if (this.#supervisor.running) continue;
      // The others would only start it again.
      for (const other of names.slice(index + 1)) await this.#failureOf(other).keep(loading);
      return;
    }
  }

  loadContract(point: PointDeclaration): Contract {
    const { name, line } = (point.actionClass ?? point.actionSchema) as Reference;
    try {
      const isHosts = point.actionClass !== undefined && this.options.classes.has(name);
      if (point.actionClass) this.#failures.get(name)?.throwIfAny();
      const load = (): unknown => this.#supervisor.connect().load("loadContract", point);
      const contract = isHosts ? asZod4(this.loadClass(name)) : renewedBy(load(), load);
      // The host's ajv would run a JSON Schema's patterns, with no time limit.
      const isSafe = isHosts || this.isolation !== "sandbox" || typeof contract === "function" || isZodSchema(contract);
      if (!isContract(contract) || !isSafe)
        throw new MortiseError("INVALID_CONTRACT", `"${name}" is not a class, a zod schema or a JSON Schema.`);
      checkFor(contract);
      return contract;
    } catch (error) {
      throw this.explain(error, placeIn(this.release, line), "");
    }
  }

  override whenReady(request: FactoryRequest): Promise<void> | undefined {
    if (!this.options.classes.has(request.className)) return this.#remote(request).whenReady();
    const names = request.parameters.flatMap(({ name, value }) => (name === "beanClass" ? String(value) : []));
    return names.every((name) => this.#isAtHand(name)) ? undefined : this.loadAhead(names);
  }

  createFactory(request: FactoryRequest): object {
    const { className, place, parameters } = request;
    const confinement = this.#confinement;
    try {
      if (this.options.classes.has(className)) {
        if (confinement) checkParameters(confinement, parameters, this.options.classes.get(className), this.variables);
        return this.makeFactory(request);
      }
      const remote = this.#remote(request);
      const factory = remote.create();
      if (confinement && remote.addsToPages) refusePageFiles(confinement, parameters);
      this.#factories.set(factory, remote);
      return factory;
    } catch (error) {
      throw this.explain(error, place, `"${className}" threw when it was made: `);
    }
  }

  describeFactory(factory: object, contract: Contract | undefined, declared: string[]): ParameterDescription[] {
    return (
      this.#factories.get(factory)?.describe(contract, declared) ?? describeParameters(factory, contract, declared)
    );
  }

  describeClass(name: string, contract: Contract | undefined, declared: string[]): ParameterDescription[] | undefined {
    if (this.options.classes.has(name)) return describeClass(this.loadClass(name), contract, declared);
    const described = this.#supervisor.connect().load("describeClass", name, contract, declared);
    if (described === undefined || isDescription(described)) return described;
    throw new MortiseError("INVALID_FACTORY", `What "${name}" says of its parameters cannot be read.`);
  }

  async listMigrations(): Promise<MigrationName[]> {
    const listed = await (await this.#supervisor.connectAsync()).loadAsync("listMigrations");
    return checkMigrations(listed, false).map(({ id, compatible = false }) => ({ id, compatible }));
  }

  async runMigration(id: string): Promise<void> {
    await (await this.#supervisor.connectAsync()).callAsync("runMigration", id);
  }

  override get dataDirectory(): string {
    if (!this.#level.isUntrusted) return super.dataDirectory;
    throw new MortiseError("NOT_AVAILABLE", "A sandbox has no files, and so no dataDirectory. Use bundle.storage.");
  }

  override async prepare(): Promise<void> {
    await super.prepare();
    this.#level.check?.(this.#guest);
  }

  override async settle(): Promise<void> {
    await this.#supervisor.running?.loadAsync("settle").catch((error: unknown) => this.#failInBackground(error));
  }

  protected async close(): Promise<void> {
    await this.#supervisor.close().catch((error: unknown) => this.reportDisposeFault(error));
    if (this.#suspect) retireSuspect(this.#suspect);
  }

  #isAtHand(name: string): boolean {
    const { running } = this.#supervisor;
    return (
      this.options.classes.has(name) ||
      (running !== undefined && !running.doubt && this.#classes.get(running)?.has(name) === true)
    );
  }

  async #loadClassAsync(name: string): Promise<void> {
    const guest = await this.#supervisor.connectAsync();
    if (this.mayAwait) {
      await guest.loadAsync("loadAhead", [name]);
      this.#supervisor.awaiting.classes.add(name);
    }
    this.#keepClass(guest, name, await guest.loadAsync("loadClass", name));
  }

  /** Only a function is kept: an object's fields may change. */
  #keepClass(guest: Connection, name: string, value: unknown): unknown {
    const classes = this.#classes.get(guest) ?? new Map();
    this.#classes.set(guest, classes.set(name, typeof value === "function" ? value : undefined));
    return renewedBy(value, () => this.loadClass(name));
  }

  #failureOf(name: string): PendingFailure {
    if (!this.#failures.has(name)) this.#failures.set(name, new PendingFailure());
    return this.#failures.get(name) as PendingFailure;
  }

  #remote(request: FactoryRequest): RemoteFactory {
    if (!this.#factories.has(request)) this.#factories.set(request, new RemoteFactory(this.#supervisor, request));
    return this.#factories.get(request) as RemoteFactory;
  }

  #setup(): GuestSetup {
    const { release, files, required, options, registry } = this;
    // A guest only reads its files.
    if (release.entry !== undefined) files.has(release.entry);
    if (!this.#suspect) {
      const { id, hash } = release;
      const onError = (thrown: unknown): void => this.#failInBackground(thrown);
      this.#suspect = {
        id,
        hash,
        directory: files.directory,
        requires: new Set(),
        registry: new WeakRef(registry),
        onError,
      };
      addSuspect(this.#suspect);
      listenToProcess();
    }
    return {
      release: JSON.parse(JSON.stringify(release)),
      location: { ...files.location },
      root: options.root,
      variables: { ...options.variables },
      limits: options.limits,
      shared: [...options.shared.keys()],
      classes: [...options.classes.keys()],
      required: required.map(({ release: { id, hash }, mayAwait }) => ({ id, hash, mayAwait })),
    };
  }

  #failInBackground(error: unknown, located?: unknown): void {
    [this.backgroundProblem] = problemsOf(this.explainUncaught(located ?? error));
    reportBackground(this.#suspect as Suspect, error);
  }
}
