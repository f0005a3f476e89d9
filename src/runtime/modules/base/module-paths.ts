// Of paths inside a bundle. They need no `node:path`, which a sandbox lacks.

export function folderOf(path: string): string {
  return path.includes("/") ? path.slice(0, path.lastIndexOf("/")) : ".";
}

export function isTypeScript(path: string): boolean {
  return /\.(?:[cm]?ts|tsx)$/i.test(path);
}

/** JSON or a native addon, which are not compiled. */
export function isData(path: string): boolean {
  return /\.(json|node)$/i.test(path);
}
