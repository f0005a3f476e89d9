/** BASE's bits. Each of the first five includes those before it, and the next two include WRITE. */
export const Permission = {
  READ: 1,
  USE: 3,
  RESTRICTED_WRITE: 7,
  WRITE: 15,
  DELETE: 31,
  SET_OWNER: 47,
  SET_PERMISSION: 79,
  CREATE: 128,
  /** In a role, it overrides everything else. */
  DENIED: 256,
} as const;

export type PermissionName = keyof typeof Permission;

/** What an owner has. */
export const FULL = Permission.DELETE | Permission.SET_OWNER | Permission.SET_PERMISSION;

export function allows(bits: number, wanted: PermissionName): boolean {
  return (bits & Permission[wanted]) === Permission[wanted];
}

/** From the word that a manifest or a plug-in uses, in any letter case. */
export function permissionNamed(word: string): PermissionName | undefined {
  const name = word.toUpperCase();
  return Object.hasOwn(Permission, name) ? (name as PermissionName) : undefined;
}

/** The usual combinations, with their words. */
export const LEVELS: readonly (readonly [bits: number, word: string])[] = [
  [Permission.READ, "read"],
  [Permission.USE, "use"],
  [Permission.WRITE, "write"],
  [Permission.DELETE, "delete"],
  [FULL, "full"],
];

export function describeBits(bits: number): string {
  if (allows(bits, "DENIED")) return "denied";
  const level = LEVELS.findLast(([wanted]) => (bits & wanted) === wanted)?.[1];
  return [level, allows(bits, "CREATE") && "create"].filter(Boolean).join(" and ") || "none";
}
