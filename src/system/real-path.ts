import { realpathSync } from "node:fs";
import { resolve } from "node:path";

/** With links resolved. A path that cannot be followed is given as it is. */
export function realPathOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return resolve(path);
  }
}
