import { MortiseError } from "./errors.js";
import { didYouMean } from "./nearest-name.js";

/** A misspelt option is refused, because `failclosed`, `gaurd` or `trustedKey` would otherwise fail open. */
export function refuseUnknownOptions(options: object, known: readonly string[], of = ""): void {
  const name = Object.keys(options).find((key) => !known.includes(key));
  if (name === undefined) return;
  const fix = didYouMean(name, known) || ` The options are ${known.join(", ")}.`;
  throw new MortiseError("INVALID_ARGUMENT", `There is no option "${name}"${of && ` for ${of}`}.${fix}`);
}
