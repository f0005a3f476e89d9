import { MortiseError, type Place } from "../errors/errors.js";
import type { Confinement } from "../registry/confinement.js";

/** One value for a factory. Text is converted by declared type; anything else is passed on as it is. */
export interface Parameter {
  readonly name: string;
  readonly value: unknown;
  readonly place?: Place;
  /** Set by an administrator rather than by the manifest. */
  readonly overridden?: boolean;
}

/** What a factory is configured with, besides its parameters. */
export interface FactoryEnvironment {
  /** `HOME`, `ROOT` and the rest, without their dollar signs. */
  readonly variables: ReadonlyMap<string, string>;
  resolveClass(name: string): unknown;
  /** Where one of the bundle's files is on disk. */
  locate(path: string): string | undefined;
  /** A sandboxed bundle has chosen the parameters of a class that runs in the host. */
  readonly isSandboxed?: boolean;
  /** Set where the bundle's files are not to be taken as markup unchecked. */
  readonly confinement?: Confinement;
  /** Told of a parameter that nothing takes, or that looks like a slip for another. */
  unused(parameter: Parameter, reason: string): void;
}

export function nameParameter({ name, overridden }: Parameter): string {
  return overridden ? `The configured parameter "${name}"` : `The parameter <${name}>`;
}

export function invalidParameter(parameter: Parameter, reason: string, cause?: unknown): MortiseError {
  return new MortiseError("INVALID_PARAMETER", `${nameParameter(parameter)} ${reason}`, { ...parameter.place, cause });
}
