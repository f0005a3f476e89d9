import { dirname, join, relative, sep } from "node:path";
import { HONOURED, readTsconfig } from "../../bundle/tsconfig.js";

/**
 * A tsconfig.json that extends a file that is not packed, such as a dev dependency's or the repository's, is packed with
 * that file's options written into it.
 */
export function withWholeTsconfigs<File extends readonly [string, Buffer, ...unknown[]]>(
  folder: string,
  files: readonly File[],
): File[] {
  const packed = new Set(files.map(([path]) => join(folder, path)));
  return files.map((file) => {
    const [path, , ...rest] = file;
    if (!/(^|\/)tsconfig\.json$/.test(path) || path.split("/").includes("node_modules")) return file;
    const location = join(folder, path);
    const { options, files: read, candidates, flaw } = readTsconfig(location);
    if (flaw || read.every((one) => packed.has(one))) return file;
    const local = (place: string): string => `./${relative(dirname(location), place).replaceAll(sep, "/")}`;
    // With no baseUrl, they were relative to the file that had them.
    const paths =
      options.paths && !options.baseUrl
        ? Object.fromEntries(Object.keys(options.paths).map((pattern) => [pattern, candidates(pattern).map(local)]))
        : options.paths;
    const compilerOptions = { ...Object.fromEntries(HONOURED.map((name) => [name, options[name]])), paths };
    return [path, Buffer.from(`${JSON.stringify({ compilerOptions }, null, 2)}\n`), ...rest] as unknown as File;
  });
}
