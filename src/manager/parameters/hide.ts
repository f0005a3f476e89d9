import { randomBytes } from "node:crypto";
import type { ErrorCode } from "../../errors/codes.js";
import { MortiseError } from "../../errors/errors.js";
import { MASK, revealed } from "../../errors/redact.js";
import type { ParameterDescription } from "../../factories/describe.js";
import { declaredName } from "../../factories/schema-fields.js";
import type { Keyring, Sealed } from "../../store/keyring.js";
import { KnownSecret } from "./input.js";
import {
  idOfReference,
  isTree,
  mapValues,
  own,
  type Path,
  referenceTo,
  type Tree,
  treeOf,
  valueAt,
} from "./overrides.js";

/** While its class cannot be asked, a parameter with such a name is taken to be secret. */
const TELLING_NAME = /(password|passphrase|secret|token|(api|access|private|secret).?key)$/i;

/** What an extension's class says of its parameters. With `"unknown"` it cannot be asked, and with `"none"` it has no schema. */
export type Described = readonly ParameterDescription[] | "unknown" | "none";

export interface Sealing {
  readonly described: Described;
  readonly bundleId: string | undefined;
  readonly keyring: Keyring;
}

export interface Hiding extends Sealing {
  /** The overrides that are being changed. */
  readonly current: Tree | undefined;
  /** For a tenant: what it has where it sets nothing. */
  readonly inherited?: Tree;
  /** The command does not know which variables the host allows. The host checks that. */
  readonly trustsVariables?: boolean;
}

export interface Hidden {
  /** With a reference in the place of each secret. */
  readonly values: Tree;
  /** Those that are new, by id. */
  readonly secrets: ReadonlyMap<string, Sealed>;
}

/** Takes the secrets out of what an administrator has given, and checks what only a description can tell. */
export function hideSecrets(given: Tree, hiding: Hiding): Hidden {
  const { described, current, inherited, keyring, trustsVariables } = hiding;
  const { secrets, keep, seal } = collector(hiding);
  const values = mapValues(given, (value, path) => {
    const refuse = (reason: string, code: ErrorCode = "INVALID_PARAMETER"): never => {
      throw new MortiseError(code, `The configured parameter "${path.join("/")}" ${reason}`);
    };
    const [before, above] = [valueAt(current, path), valueAt(inherited, path)];
    const isSet = idOfReference(before ?? above) !== undefined;
    const isMask = idOfReference(value) !== undefined || (value === MASK && isSet);
    if (isMask && idOfReference(before)) return before;
    // A tenant that sends back the mask of the host's secret goes on inheriting it. Another tenant's would do the same.
    if (isMask && value === above) return undefined;
    if (isMask) refuse("is the mask of a secret, but none is set there. Give its value.");
    const field = fieldAt(described, path);
    const isSecret = field?.format === "password" || isSet;
    const variable = own(isTree(value) ? value : undefined, "$env");
    if (variable !== undefined) {
      if (!isSecret && described !== "unknown") refuse("is no secret, so it cannot be set to a variable.");
      const sealed = { env: String(variable) };
      const lack = trustsVariables ? undefined : keyring.lackFor(sealed);
      return lack ? refuse(lack) : keep(sealed);
    }
    const isSuspect = described === "unknown" && typeof value === "string" && TELLING_NAME.test(path.at(-1) ?? "");
    if (value instanceof KnownSecret) return seal(value.value);
    if (value !== null && (isSecret || isSuspect)) return seal(value);
    if (path.length === 1 && [value].flat().some(isTree) && described !== "unknown" && !field?.isObject)
      refuse("is an object, which its class does not take there.", "INVALID_ARGUMENT");
    // Its class would refuse it too, and quote the secrets in it.
    if (hasSecrets(field?.fields) && typeof value === "string" && !treeOf(value))
      refuse('must be an object, or JSON such as {"size": 1}.');
    return value;
  });
  return { values, secrets };
}

function fieldAt(described: Described | undefined, [name = "", ...rest]: Path): ParameterDescription | undefined {
  const fields = typeof described === "object" ? described : [];
  const spelt = declaredName(name, (one) => fields.some((field) => field.name === one));
  const field = fields.find((one) => one.name === spelt);
  return rest.length > 0 ? fieldAt(field?.fields, rest) : field;
}

/** Those of the stored overrides that have turned out to be secret. It refuses nothing. */
export function hideStored(current: Tree, sealing: Sealing): Hidden {
  const { described } = sealing;
  const { secrets, seal } = collector(sealing);
  const values = mapValues(current, (value, path) => (isClearSecret(value, path, described) ? seal(value) : value));
  return { values, secrets };
}

export function hasClearSecret(overrides: Tree | undefined, described: Described): boolean {
  const mark = (value: unknown, path: Path): unknown => (isClearSecret(value, path, described) ? undefined : value);
  return overrides !== undefined && mapValues(overrides, mark) !== overrides;
}

function isClearSecret(value: unknown, path: Path, described: Described): boolean {
  return fieldAt(described, path)?.format === "password" && !idOfReference(value);
}

function hasSecrets(fields: readonly ParameterDescription[] = []): boolean {
  return fields.some((field) => field.format !== undefined || hasSecrets(field.fields));
}

/** `keep` and `seal` add to `secrets`, and give the reference. */
function collector({
  keyring,
  bundleId,
}: Sealing): Pick<Hidden, "secrets"> & { keep(sealed: Sealed): string; seal(secret: unknown): string } {
  const secrets = new Map<string, Sealed>();
  const keep = (sealed: Sealed): string => {
    const id = randomBytes(8).toString("hex");
    secrets.set(id, { ...sealed, bundle: bundleId });
    return referenceTo(id);
  };
  const seal = (secret: unknown): string => {
    revealed.add(secret);
    return keep(keyring.seal(secret));
  };
  return { secrets, keep, seal };
}
