import { posix } from "node:path";
import type * as Tracing from "@jridgewell/trace-mapping";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
import { lazyLibrary } from "../../../system/lazy-library.js";
import type { CompiledModule } from "./compiled-module.js";

export const tracing = lazyLibrary<typeof Tracing>("@jridgewell/trace-mapping");

/** From a module's JavaScript to what its author wrote. */
export interface SourceMap {
  readonly trace: Tracing.TraceMap;
  /** Relative to the bundle, or absolute. */
  readonly sources: readonly string[];
}

/** The address in a file's last `sourceMappingURL` comment. */
export function mapAddress(text: string): string | undefined {
  const at = text.lastIndexOf("sourceMappingURL=");
  return at < 4
    ? undefined
    : /^\/[/*][#@] sourceMappingURL=([^\s*]+)\s*(?:\*\/\s*)?(?:\/\/.*\s*)?$/.exec(text.slice(at - 4))?.[1];
}

export function transpiledMap(path: string, mappings: string): SourceMap {
  return { trace: new (tracing().TraceMap)({ version: 3, names: [], sources: [""], mappings }), sources: [path] };
}

/** Undefined if it has none, or one that is missing or damaged: Node too runs such code. */
export function sourceMapOf(path: string, compiled: CompiledModule, files: BundleFiles): SourceMap | undefined {
  if (compiled.mappings !== undefined) return transpiledMap(path, compiled.mappings);
  const address = compiled.namesMap ? mapAddress(compiled.text) : undefined;
  if (address === undefined) return undefined;
  try {
    const [, form, data] = /^data:([^,]*),(.*)$/.exec(address) ?? [];
    const mapPath = data === undefined ? posix.join(posix.dirname(path), decodeURIComponent(address)) : path;
    const bytes = data === undefined ? files.read(mapPath) : form?.endsWith(";base64") && Buffer.from(data, "base64");
    const trace = tracing().AnyMap(bytes === false ? decodeURIComponent(data as string) : String(bytes));
    tracing().decodedMappings(trace);
    return { trace, sources: trace.resolvedSources.map((source) => sourcePath(source, posix.dirname(mapPath))) };
  } catch {
    return undefined;
  }
}

/** The author's line for the first code on a line of transpiled text. Both count from 1. */
export function authorsLine({ trace }: SourceMap, line: number): number {
  return (tracing().decodedMappings(trace)[line - 1]?.[0]?.[2] ?? 0) + 1;
}

function sourcePath(source: string, folder: string): string {
  if (source.startsWith("file://")) return decodeURIComponent(source.slice("file://".length));
  // As in webpack://name/./src/index.ts, which is relative to the project.
  const [, inProject] = /^[a-z-]+:\/\/[^/]*\/(.*)$/.exec(source) ?? [];
  if (inProject !== undefined) return posix.normalize(inProject);
  return posix.isAbsolute(source) ? source : posix.join(folder, source);
}
