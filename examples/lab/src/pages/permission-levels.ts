import { isItemType } from "../model/item-types.js";
import { allows, FULL, Permission } from "../model/permissions.js";
import { plural } from "./layout.js";
import type { Choice } from "./parts.js";

const { READ, USE, WRITE, DELETE } = Permission;

export const LEVELS: readonly Choice[] = [
  [READ, "read"],
  [USE, "use"],
  [WRITE, "write"],
  [DELETE, "delete"],
  [FULL, "full"],
];

export function roleKeyTitle(key: string): string {
  return isItemType(key) ? plural(key) : ({ plugin: "Plug-ins", extensions: "Extensions console" }[key] ?? key);
}

export function describeBits(bits: number): string {
  if (allows(bits, "DENIED")) return "denied";
  const level = LEVELS.findLast(([wanted]) => (bits & Number(wanted)) === wanted)?.[1];
  return [level, allows(bits, "CREATE") && "create"].filter(Boolean).join(" and ") || "none";
}
