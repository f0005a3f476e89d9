import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { MortiseError, messageOf } from "../../errors/errors.js";
import { listNames } from "../../system/durable-file.js";
import { installKit } from "./kit.js";
import { OWN_FOLDER, packOwnInto } from "./npm.js";

export interface ProjectRequest {
  readonly id: string;
  readonly sdk?: string;
  readonly point?: string;
}

const ownTemplate = (name: string): string => join(OWN_FOLDER, "template", name);

/** Gives the files that it has made. If it fails, it leaves none. */
export async function createProject(folder: string, request: ProjectRequest): Promise<string[]> {
  const ownNames = (): string[] => listNames(folder).filter((name) => name !== ".git");
  if (ownNames().length > 0)
    throw new MortiseError("INVALID_ARGUMENT", "The folder is not empty. Name a new one.", { file: folder });
  const isNew = !existsSync(folder);
  await mkdir(folder, { recursive: true });
  try {
    return await fill(folder, request);
  } catch (error) {
    for (const path of isNew ? [folder] : ownNames().map((name) => join(folder, name)))
      await rm(path, { recursive: true, force: true });
    throw error;
  }
}

async function fill(folder: string, { id, sdk, point }: ProjectRequest): Promise<string[]> {
  // The Mortise that made it, so that its types and its test host are the very same.
  const mortise = await packOwnInto(folder).catch((error: unknown) => {
    console.error(`The project depends on Mortise by path, and so works on this machine only: ${messageOf(error)}`);
    return relative(folder, OWN_FOLDER).replaceAll("\\", "/");
  });
  const common = {
    ID: id,
    PACKAGE_NAME: id.toLowerCase().replace(/^_+/, "") || "bundle",
    MORTISE: JSON.stringify(`file:${mortise}`).slice(1, -1),
  };
  const written = await copyTemplate(ownTemplate("common"), folder, common);
  const kit = sdk === undefined ? undefined : await installKit(folder, sdk, point);
  for (const template of kit ? [ownTemplate("kit"), kit.template] : [ownTemplate("web")])
    if (template) written.push(...(await copyTemplate(template, folder, { ...common, ...kit?.values })));
  return [...new Set([...written, ...listNames(folder).filter((name) => /\.tgz$|^package-lock/.test(name))])].sort();
}

async function copyTemplate(template: string, folder: string, values: Record<string, string>): Promise<string[]> {
  const entries = (await readdir(template, { recursive: true, withFileTypes: true })).filter((entry) => entry.isFile());
  const written: string[] = [];
  for (const source of entries.map(({ parentPath, name }) => join(parentPath, name))) {
    // npm would not publish a .gitignore under its own name.
    const path = relative(template, source).replace(/^gitignore$/, ".gitignore");
    // Every byte is a character, so that an image comes through whole.
    const text = (await readFile(source, "latin1")).replace(/__([A-Z]+(?:_[A-Z]+)*)__/g, (whole, name: string) =>
      Object.hasOwn(values, name) ? Buffer.from(values[name] as string).toString("latin1") : whole,
    );
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), text, "latin1");
    written.push(path);
  }
  return written;
}
