import { randomUUID } from "node:crypto";
import { existsSync, realpathSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { OWN_ZOD } from "../../../bundle/own-zod.js";
import { makeFolder } from "../../../system/permissions.js";

/**
 * Node itself loads the files of a worker or a child process. This lets it find `mortise` and `zod` in the unpacked
 * folder, by links at paths that no bundle can have, and keeps it from taking the application's package.json.
 */
export function prepareForNode(files: BundleFiles): void {
  const links = new Map([
    ["node_modules/mortise", resolve(fileURLToPath(import.meta.url), "../../../../..")],
    ["node_modules/zod", dirname(createRequire(import.meta.url).resolve("zod/package.json"))],
  ]);
  const ending = `${OWN_ZOD}/package.json`;
  for (const path of files.paths.filter((one) => one.endsWith(`node_modules/${ending}`)))
    links.set(`${path.slice(0, -ending.length)}zod`, dirname(files.locate(path)));
  for (const [path, target] of links) {
    const link = files.locate(path);
    if (existsSync(link) && realpathSync(link) === realpathSync(target)) continue;
    makeFolder(dirname(link));
    // Windows cannot rename over a junction.
    if (process.platform === "win32") rmSync(link, { force: true });
    put(files, link, (draft) => symlinkSync(target, draft, "junction"));
  }
  const scope = files.locate("package.json");
  if (!existsSync(scope)) put(files, scope, (draft) => writeFileSync(draft, "{}\n", { flag: "wx" }));
}

/** In one step, since another host's worker may be reading it. */
function put(files: BundleFiles, path: string, make: (draft: string) => void): void {
  const draft = `${files.directory}.${randomUUID()}.tmp`;
  make(draft);
  renameSync(draft, path);
}
