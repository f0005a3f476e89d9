import { existsSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { locate, MortiseError } from "../../errors/errors.js";
import { isId } from "../../registry/id.js";
import type { ExtensionPoint } from "../../registry/point.js";
import { npm, packInto } from "./npm.js";
import { sampleAction } from "./sample-action.js";

export interface Scaffold {
  /** The kit's own files for the point, if it has any. */
  readonly template: string | undefined;
  /** For the templates' `__NAME__`s. */
  readonly values: Readonly<Record<string, string>>;
}

/** Installs a host's kit in the new project, which has its package.json, and reads from it what the point takes. */
export async function installKit(folder: string, given: string, pointId: string | undefined): Promise<Scaffold> {
  const local = findLocal(given);
  const { name, filename } = await packInto(folder, local ?? given);
  // What is only on this machine stays in the project. The rest is fetched from where it came.
  if (!local) await rm(join(folder, filename));
  await npm(folder, "install", "--save-dev", "--", local ? `./${filename}` : given);

  const exports = await importFrom(folder, name);
  const points = Object.entries(exports).filter(
    (entry): entry is [string, ExtensionPoint] => isId(Object(entry[1]).id) && "action" in Object(entry[1]),
  );
  const [pointName, point] = points.find(([, { id }]) => id === pointId || (!pointId && points.length === 1)) ?? [];
  if (!pointName || !point) {
    const choice =
      points.length > 0 ? `Choose with --point: ${points.map(([, { id }]) => id).join(", ")}.` : "It exports none.";
    throw new MortiseError(
      "UNKNOWN_POINT",
      `${pointId ? `${name} has no point "${pointId}".` : `Which point of ${name}?`} ${choice}`,
    );
  }
  const template = join(folder, "node_modules", name, "templates", point.id);
  return {
    template: existsSync(template) ? template : undefined,
    values: {
      ...{ KIT: name, POINT: point.id, POINT_NAME: pointName },
      ...{ SHARED: "shared" in exports ? "kit.shared" : "{}", SAMPLE: sampleAction(point.action) },
    },
  };
}

/** A tarball, a folder, or a package that is installed where the command runs. */
function findLocal(given: string): string | undefined {
  const isPath = /^[./\\]|^[a-z]:[/\\]|\.(tgz|tar(\.gz)?)$/i.test(given);
  const installed = createRequire(resolve("index.js")).resolve.paths(given) ?? [];
  const found = [...(isPath ? [] : installed.map((one) => join(one, given))), resolve(given)].find((path) =>
    existsSync(isPath ? path : join(path, "package.json")),
  );
  if (found || !isPath) return found;
  throw new MortiseError("FILE_UNREADABLE", "There is no such kit.", { file: resolve(given) });
}

/** As a module of that project would. */
async function importFrom(folder: string, name: string): Promise<Record<string, unknown>> {
  const file = join(folder, ".kit.mjs");
  await writeFile(file, `export * from ${JSON.stringify(name)};`);
  try {
    return await import(pathToFileURL(file).href);
  } catch (error) {
    throw locate(error, {}, "LOAD_FAILED", `${name} cannot be loaded: `);
  } finally {
    await rm(file);
  }
}
