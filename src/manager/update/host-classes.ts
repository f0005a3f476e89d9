import type { Release } from "../../bundle/release.js";
import { BUILT_IN_CLASSES } from "../../factories/built-in-classes.js";
import { classNamesOf } from "../../manifest/class-names.js";
import { isModulePath } from "../../manifest/manifest.js";
import type { LevelsRecord } from "../../store/levels-record.js";
import type { Configuration } from "./configuration.js";

/** Without those that every host has, which only hand on what a manifest says. */
export function hostClassNames({ classes }: Configuration): string[] {
  return [...classes].flatMap(([name, type]) => (BUILT_IN_CLASSES[name] === type ? [] : name));
}

/** Gives the host's classes that a release names. To a command that does not know the host's, any name but a path may be one. */
export function hostClassFinder(
  { classes, passive }: Configuration,
  recorded?: LevelsRecord,
): (release: Release) => string[] {
  const isHosts = (name: string): boolean => {
    if (classes.has(name)) return classes.get(name) !== BUILT_IN_CLASSES[name];
    return recorded?.classes?.includes(name) ?? (passive && !isModulePath(name));
  };
  return ({ manifest, servlets = [] }) =>
    [...new Set([...classNamesOf(manifest, () => true), ...servlets.map(({ className }) => className)])].filter(
      isHosts,
    );
}
