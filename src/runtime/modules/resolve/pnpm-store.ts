import type { BundleFiles } from "../../../bundle/bundle-files.js";

const STORED = /^(node_modules\/\.pnpm\/([^/]+)\/node_modules\/((?:@[^/]+\/)?[^/]+))\/package\.json$/;

/**
 * The folders in pnpm's store, by package name. pnpm links to them, and only from there are a package's dependencies
 * found. `zip -r` makes a copy of each link.
 */
export function pnpmStore(files: BundleFiles): Map<string, string[]> {
  const store = new Map<string, string[]>();
  for (const path of files.paths) {
    const [, root, owner, name] = STORED.exec(path) ?? [];
    if (root && name && owner?.startsWith(`${name.replace("/", "+")}@`))
      store.set(name, [...(store.get(name) ?? []), root]);
  }
  return store;
}
