import type { CopyLocation } from "../../../bundle/bundle-files.js";
import type { Limits } from "../../../bundle/limits.js";
import type { Release } from "../../../bundle/release.js";
import type { Logger } from "../../../errors/logger.js";
import type { ParameterDescription } from "../../../factories/describe.js";
import type { PointDeclaration } from "../../../manifest/manifest.js";
import type { Contract } from "../../../registry/contract.js";
import type { FaultPhase } from "../../../registry/fault.js";
import type { MigrationName, StorageRequest } from "../../../storage/access.js";
import type { FactoryRequest } from "../../make-factory.js";

// The functions with which each side begins. All else that crosses is their arguments and results.

/** What a guest is told first. */
export interface GuestSetup {
  readonly release: Release;
  readonly location: CopyLocation;
  readonly root: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly limits: Limits;
  /** The specifiers of the host's modules, Mortise's own too. */
  readonly shared: readonly string[];
  /** The names of the host's classes, the built-in ones too. */
  readonly classes: readonly string[];
  readonly required: readonly { readonly id: string; readonly hash: string; readonly mayAwait: boolean }[];
}

/** What the host can ask of a guest. A factory is known by a key that the host chooses. */
export interface GuestCalls {
  open(setup: GuestSetup): void;
  ping(): void;
  loadClass(name: string): unknown;
  loadModule(subpath: string): unknown;
  moduleAwaits(subpath: string): boolean;
  loadModuleAhead(subpath: string): Promise<void>;
  loadAhead(classNames: readonly string[]): Promise<void>;
  loadContract(point: PointDeclaration): Contract;
  /** Gives the names of its methods. Asking again makes no other. */
  createFactory(key: number, request: FactoryRequest): string[];
  callFactory(key: number, method: string, argument: unknown): unknown;
  /** `context` is the same for `getRenderer` and `render`. */
  render(key: number, action: unknown, context: unknown): unknown;
  describeFactory(key: number, contract: Contract | undefined, declared: string[]): ParameterDescription[];
  describeClass(name: string, contract: Contract | undefined, declared: string[]): ParameterDescription[] | undefined;
  disposeFactory(key: number): unknown;
  listMigrations(): Promise<MigrationName[]>;
  runMigration(id: string): Promise<void>;
  /** Resolves once what its code left to happen at once has happened. */
  settle(): Promise<void>;
  unload(): Promise<void>;
}

/** What a guest can ask of the host. */
export interface HostCalls {
  log(level: keyof Logger, fields: object, message: string): void;
  /** `error` is a `MortiseError` with its place, if it is to refuse an update. */
  fault(phase: Extract<FaultPhase, "dispose" | "background">, error: unknown, located?: unknown): void;
  hold(): () => void;
  use(isAsync: boolean, points: string | readonly string[], client: unknown): unknown;
  sharedModule(specifier: string): unknown;
  hostClass(name: string): unknown;
  loadModule(bundleId: string, subpath: string): unknown;
  moduleAwaits(bundleId: string, subpath: string): boolean;
  loadModuleAhead(bundleId: string, subpath: string): Promise<void>;
  storage(request: StorageRequest): Promise<unknown>;
  dataDirectory(): string;
  /** One of the level's `services`. */
  service(name: string, ...args: unknown[]): unknown;
}

/** An invocation's context as it is sent. The client comes along once the guest has been seen to read it. */
export type PackedContext = readonly [point: number, extension: number, client?: unknown];
