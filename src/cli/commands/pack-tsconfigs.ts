import { existsSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { HONOURED, readTsconfig } from "../../bundle/tsconfig.js";

/** The files on disk that a tsconfig.json leads to by `references`, and itself. */
export function projectsOf(location: string): Set<string> {
  const projects = new Set([location]);
  for (const project of projects)
    if (existsSync(project)) for (const next of readTsconfig(project).references) projects.add(next);
  return projects;
}

/**
 * A tsconfig.json that extends a file that is not packed, such as a dev dependency's or the repository's, is packed with
 * that file's options written into it.
 */
export function withWholeTsconfigs<File extends readonly [string, Buffer, ...unknown[]]>(
  folder: string,
  files: readonly File[],
): File[] {
  const packed = new Set(files.map(([path]) => join(folder, path)));
  const roots = files.filter(
    ([path]) => /(^|\/)tsconfig\.json$/.test(path) && !path.split("/").includes("node_modules"),
  );
  const projects = new Set(roots.flatMap(([path]) => [...projectsOf(join(folder, path))]));
  return files.map((file) => {
    const [path, , ...rest] = file;
    const location = join(folder, path);
    if (!projects.has(location)) return file;
    const { options, files: read, candidates, scope, flaw } = readTsconfig(location);
    if (flaw || read.every((one) => packed.has(one))) return file;
    const local = (place: string): string => `./${relative(dirname(location), place).replaceAll(sep, "/")}`;
    // With no baseUrl, they were relative to the file that had them.
    const paths =
      options.paths && !options.baseUrl
        ? Object.fromEntries(Object.keys(options.paths).map((pattern) => [pattern, candidates(pattern).map(local)]))
        : options.paths;
    const compilerOptions = { ...Object.fromEntries(HONOURED.map((name) => [name, options[name]])), paths };
    return [
      path,
      Buffer.from(`${JSON.stringify({ compilerOptions, ...scope }, null, 2)}\n`),
      ...rest,
    ] as unknown as File;
  });
}
