// Of paths inside a bundle. They need no `node:path`, which a sandbox lacks.

export function folderOf(path: string): string {
  return path.includes("/") ? path.slice(0, path.lastIndexOf("/")) : ".";
}

export function isTypeScript(path: string): boolean {
  return /\.(?:[cm]?ts|tsx)$/i.test(path);
}

/** JSON or a native addon, which are not compiled. */
export function isData(path: string): boolean {
  const ending = endingOf(path);
  return ending === "json" || ending === "node";
}

/** In lower case, without the dot. It uses no pattern, since compiling one takes as long as loading a small module. */
export function endingOf(path: string): string {
  const dot = path.lastIndexOf(".");
  return dot < 0 ? "" : path.slice(dot + 1).toLowerCase();
}
