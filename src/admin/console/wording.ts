import type { ResultOf } from "../operations.js";

export function fileName(path: string): string {
  return path.split(/[/\\]/).at(-1) as string;
}

/** A message's leading path, cut down to the bundle's own file name. */
export function withShortPath(message: string, file?: string): string {
  return file
    ? message.replaceAll(file, fileName(file))
    : message.replace(/^\S*?[/\\](?=[^/\\\s]+\.(zip|jar|xml)\b)/i, "");
}

export function nameOf({ id, about }: { readonly id: string; readonly about: { readonly name?: string } }): string {
  return about.name ?? id;
}

export function timeOf(iso: string): string {
  return new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

/** What a change did to bundles other than `id`. */
export function sideEffects({ changes }: Pick<ResultOf<"scan">, "changes">, id?: string): string {
  const effects = {
    Started: changes.added,
    Updated: changes.updated,
    Reloaded: changes.reloaded,
    Stopped: changes.removed,
    Refused: changes.refused.map((one) => one.id),
    "Waiting for approval": changes.pending,
  };
  return Object.entries(effects)
    .map(([effect, ids]) => [effect, ids.filter((other) => other !== id).join(", ")])
    .flatMap(([effect, ids]) => (ids ? ` ${effect}: ${ids}.` : []))
    .join("");
}
