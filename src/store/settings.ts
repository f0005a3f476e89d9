import { type ZodType, z } from "zod";
import type { Manifest } from "../manifest/manifest.js";
import type { About } from "../registry/about.js";
import type { Switches } from "../registry/catalogue.js";
import { type DocumentFormat, mapOf } from "./stored-document.js";

export type ParameterValue = string | number | boolean;

/** An administrator's values for an extension's parameters. A list stands for a repeated parameter. */
export type ParameterOverrides = Readonly<Record<string, ParameterValue | readonly ParameterValue[]>>;

/** What administrators have decided. All but `ignored` is by id, so it outlives updates and renames. */
export interface Settings {
  readonly enabled: Map<string, boolean>;
  /** By extension. */
  readonly parameters: Map<string, ParameterOverrides>;
  /** Content hashes, by bundle. */
  readonly approved: Map<string, string[]>;
  /** The content hashes that a rollback turned away from, by bundle. */
  readonly rolledBack: Map<string, string[]>;
  /** Absolute paths. */
  ignored: string[];
}

const value = z.union([z.string(), z.number(), z.boolean()]);

export const overridesSchema: ZodType<ParameterOverrides> = z.record(z.string(), z.union([value, z.array(value)]));
export const hashSchema: ZodType<string> = z.string().regex(/^[\da-f]{64}$/);

export const SETTINGS: DocumentFormat<Settings> = {
  name: "settings",
  format: 1,
  schema: z.strictObject({
    enabled: mapOf(z.boolean()),
    parameters: mapOf(overridesSchema),
    approved: mapOf(z.array(hashSchema)),
    rolledBack: mapOf(z.array(hashSchema)),
    ignored: z.array(z.string()).default(() => []),
  }),
  consequence:
    "The file is left as it is, and nothing is switched on meanwhile. Mend or restore it, or delete it to start afresh.",
};

/** Switching an extension that has several `<ref>`s switches them all, whatever each was set to. */
export function setEnabled(settings: Pick<Settings, "enabled">, id: string, enabled: boolean): void {
  for (const key of settings.enabled.keys()) if (key.startsWith(`${id}:`)) settings.enabled.delete(key);
  settings.enabled.set(id, enabled);
}

export interface Member {
  readonly id: string;
  readonly declaredId?: string;
  readonly about?: About;
}

/** Whether a point, extension or plug-in is on, if its bundle is. */
export function isMemberEnabled(settings: Settings, member: Member, bundle?: Member): boolean {
  const chosen = settings.enabled.get(member.id) ?? settings.enabled.get(member.declaredId ?? member.id);
  if (chosen !== undefined || !member.about?.disabled) return chosen ?? true;
  // Enabling a bundle that starts out disabled as a whole enables what is in it.
  return bundle?.about?.disabled === true && settings.enabled.get(bundle.id) === true;
}

/** A bundle that starts out disabled comes on with the first thing in it that is on. */
export function isBundleEnabled(settings: Settings, id: string, manifest: Manifest | undefined): boolean {
  const chosen = settings.enabled.get(id);
  if (chosen !== undefined || !manifest?.about.disabled) return chosen ?? true;
  const targets = manifest.extensions.flatMap(({ id: declaredId, about, targets: all }) =>
    all.map((target) => ({ id: target.id, declaredId, about })),
  );
  return [...manifest.points, ...targets, ...manifest.plugins].some((member) => isMemberEnabled(settings, member));
}

export function switchesOf(settings: Settings): Switches {
  return (item) => isMemberEnabled(settings, item, item.bundle);
}

/** The overrides for one bundle's extensions. */
export function overridesFor(parameters: Settings["parameters"], manifest: Manifest): Settings["parameters"] {
  const found: Settings["parameters"] = new Map();
  for (const { id } of parameters.size > 0 ? manifest.extensions : []) {
    const overrides = parameters.get(id);
    if (overrides) found.set(id, overrides);
  }
  return found;
}

/** Whether an administrator has approved this content hash, or rolled it back. */
export function isDecided({ approved, rolledBack }: Settings, hash: string): boolean {
  return [...approved.values(), ...rolledBack.values()].some((hashes) => hashes.includes(hash));
}
