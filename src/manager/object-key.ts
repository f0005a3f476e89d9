import type { Release } from "../bundle/release.js";
import { type DeclarationKind, declarationsOf } from "../manifest/manifest.js";
import type { UpdatePlan } from "../resolve/plan.js";
import type { ExtensionsFile } from "../sources/scan/extensions-file.js";
import type { Scanner } from "../sources/scan/scanner.js";

/** Names something that a file declares. A plain id means whatever kind has it. */
export type ObjectKey = string | { readonly kind: DeclarationKind | "bundle"; readonly id: string };

export function fileDeclaring(
  key: ObjectKey,
  plan: UpdatePlan | undefined,
  scanner: Scanner,
): ExtensionsFile | undefined {
  const [id] = (typeof key === "string" ? key : key.id).split(":");
  const matches = (kind: string, other: string): boolean =>
    other === id && (typeof key === "string" || key.kind === kind);
  const declares = (release: Release): boolean =>
    matches("bundle", release.id) || declarationsOf(release.manifest).some(([kind, item]) => matches(kind, item.id));
  const running = [...(plan?.resolution.chosen.values() ?? [])].find(declares);
  return (running && scanner.get(running.file)) ?? scanner.files.find(({ release }) => release && declares(release));
}
