import { MortiseError } from "./errors.js";
import { didYouMean, nearestName } from "./nearest-name.js";

/** A misspelt option is refused, because `failclosed`, `gaurd` or `trustedKey` would otherwise fail open. */
export function refuseUnknownOptions(options: object, known: readonly string[], of = ""): void {
  const name = Object.keys(options).find((key) => !known.includes(key));
  if (name === undefined) return;
  const fix = didYouMean(name, known) || ` The options are ${known.join(", ")}.`;
  throw new MortiseError("INVALID_ARGUMENT", `There is no option "${name}"${of && ` for ${of}`}.${fix}`);
}

/** Where names of the caller's own are let be: refuses one that is close to a name that is missing. */
export function refuseSlips(given: object, known: readonly string[], of: string): void {
  const missing = known.filter((name) => !(name in given));
  const slip = Object.keys(given).find((name) => !known.includes(name) && nearestName(name, missing));
  if (slip !== undefined) refuseUnknownOptions({ [slip]: true }, missing, of);
}
