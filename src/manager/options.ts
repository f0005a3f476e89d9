import { resolve } from "node:path";
import { type ZodType, z } from "zod";
import { type IsolationLevel, type IsolationOption, isIsolationLevel } from "../bundle/isolation.js";
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import { keyId, type TrustedKey } from "../bundle/signature.js";
import { checkOptions, method } from "../errors/check-options.js";
import { BUILT_IN_CLASSES } from "../factories/built-in-classes.js";
import { readBoolean } from "../factories/conversion.js";
import { parseVersion } from "../manifest/version.js";
import { FileStore } from "../store/file-store.js";
import { HostData } from "../store/host-data.js";
import { type KeyOptions, Keyring } from "../store/keyring.js";
import type { Store } from "../store/store.js";
import { heldBackIds } from "./held-back.js";
import type { HostProcessor } from "./processor.js";
import type { Configuration } from "./update/configuration.js";

export interface ManagerOptions extends KeyOptions {
  /** Settings, last good copies and caches. Default `.mortise` in the working directory. */
  readonly stateDirectory?: string;
  /** Where settings and copies are kept instead, or a function that makes that. Caches stay in `stateDirectory`. */
  readonly store?: Store | ((stateDirectory: string) => Store);
  /** What `<host version>` is checked against. Unset: not checked. */
  readonly version?: string;
  /** What `min-base-version` and `max-base-version` are checked against. Unset: not checked. */
  readonly baseVersion?: string;
  /** Default true. False: a new or changed file is `pending`, and none of its code runs until `install`. */
  readonly autoInstall?: boolean;
  /** Start with no bundles. Also set by `MORTISE_SAFE_MODE=1`. */
  readonly safeMode?: boolean;
  /** Classes and contracts that a manifest may name. */
  readonly classes?: Readonly<Record<string, unknown>>;
  /** Modules that a bundle may import from the host, by specifier. */
  readonly shared?: Readonly<Record<string, unknown>>;
  readonly processors?: readonly HostProcessor[];
  /** The URL path that the application is served under: `$ROOT$`. Default empty. */
  readonly root?: string;
  /** Further `$NAME$` values, by NAME. */
  readonly variables?: Readonly<Record<string, string>>;
  readonly limits?: Partial<Limits>;
  /** If set, only bundles signed with one of these keys run. An empty list trusts nobody. */
  readonly trustedKeys?: readonly TrustedKey[];
  /** Where bundles' code runs. Default `"none"`. A function is asked at each update, and must answer at once. */
  readonly isolation?: IsolationOption;
  /** The tenant of a use, from its client. It is not asked where there is no client. */
  scope?(client: unknown): string | null | undefined;
  /** @internal Judge files as a host would, but run none of their code and record nothing of them. */
  readonly passive?: boolean;
  /** @internal For `mortise serve`: isolates as the real host does, and at least so much. */
  readonly preview?: { readonly least: IsolationLevel };
}

const version = z.string().refine(parseVersion, "expected a version such as 1.2.0");
const object = z.custom((value) => Object(value) === value, "expected an object");

export const MANAGER_OPTIONS: Readonly<Record<keyof ManagerOptions, ZodType>> = {
  stateDirectory: z.string().min(1),
  store: object,
  version,
  baseVersion: version,
  autoInstall: z.boolean(),
  safeMode: z.boolean(),
  passive: z.boolean(),
  preview: object,
  classes: object,
  shared: object,
  processors: z.array(object),
  root: z.string(),
  variables: z.record(z.string(), z.string()),
  limits: z.strictObject(
    Object.fromEntries(
      Object.keys(DEFAULT_LIMITS).map((name) => [
        name,
        z.union([z.number().positive(), z.literal(Number.POSITIVE_INFINITY)], "expected a number above 0").optional(),
      ]),
    ),
  ),
  secretKey: z.custom(
    (value) => [value].flat().every((one) => typeof one === "string"),
    "expected text or a list of texts",
  ),
  secretVariables: z.array(z.string()),
  scope: method,
  trustedKeys: z.array(z.unknown()),
  isolation: z.custom(
    (value) => typeof value === "function" || isIsolationLevel(value),
    'expected "none", "process", "sandbox" or a function that gives one',
  ),
};

export function limitsOf({ limits = {} }: ManagerOptions): Limits {
  return {
    ...DEFAULT_LIMITS,
    ...Object.fromEntries(Object.entries(limits).filter(([, value]) => value !== undefined)),
  };
}

export function storeOf({ store }: ManagerOptions, stateDirectory: string): Store {
  return typeof store === "function" ? store(stateDirectory) : (store ?? new FileStore(stateDirectory));
}

/** `ownModules` are those that every bundle can import. */
export function configure(options: ManagerOptions, ownModules: Readonly<Record<string, unknown>>): Configuration {
  checkOptions(options, MANAGER_OPTIONS);
  const stateDirectory = resolve(options.stateDirectory ?? ".mortise");
  const safeModeVariable = process.env.MORTISE_SAFE_MODE?.trim();
  const [store, limits] = [storeOf(options, stateDirectory), limitsOf(options)];
  return {
    stateDirectory,
    store,
    keyring: new Keyring(options),
    scope: options.scope,
    data: new HostData(store, stateDirectory, limits),
    version: options.version,
    baseVersion: options.baseVersion,
    autoInstall: options.autoInstall ?? true,
    // The variable is an administrator's way back in, so the option cannot overrule it.
    safeMode: options.safeMode === true || (safeModeVariable ? readBoolean(safeModeVariable) !== false : false),
    heldBack: heldBackIds(),
    passive: options.passive ?? false,
    classes: new Map(Object.entries({ ...BUILT_IN_CLASSES, ...options.classes })),
    shared: new Map(Object.entries({ ...ownModules, ...options.shared })),
    root: (options.root ?? "").replace(/\/+$/, ""),
    variables: options.variables ?? {},
    limits,
    trustedKeys: options.trustedKeys?.map(keyId),
    isolation: options.isolation,
    preview: options.preview,
  };
}
