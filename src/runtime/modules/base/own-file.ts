/** A package's files get Node's rules exactly. A bundle's own are allowed more, as docs/modules.md lists. */
export function isOwnFile(path: string): boolean {
  return !path.startsWith("node_modules/") && !path.includes("/node_modules/");
}
