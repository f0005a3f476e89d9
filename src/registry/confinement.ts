import type { Bundle } from "./bundle.js";

/** The checks that keep a sandboxed bundle without `<browser/>` off the host's origin. Each throws `PERMISSION_DENIED`. */
export interface Confinement {
  /** `deed` follows "it may not". */
  refuse(deed: string): never;
  /** The same markup, written anew from what is known to be inert. */
  rewriteMarkup(markup: string): string;
  /** For each message or file: the markup that is rewritten from here on has a limit as a whole. */
  resetMarkupLimit(): void;
  checkAttribute(element: string, name: string, value: string): void;
  /** Whether a URL's path leads to the bundle's own resources or servlets. */
  owns(path: string): boolean;
  /** For what the bundle gives under that name, whichever template the host may put it in. */
  checkField(name: string, value: unknown): void;
  /** The same for what reading or calling one of its objects gives. `member` is null for a function. */
  screenResult(target: object, member: string | null, isCall: boolean, value: unknown): unknown;
}

export const confinements = new WeakMap<Bundle, Confinement>();

/** An object with this method gives a confined bundle something else in its place. */
export const CONFINED_VIEW: unique symbol = Symbol("confined view");

export function confinedView<T>(value: T, confinement: Confinement | undefined): T {
  type Viewable = { [CONFINED_VIEW]?(confinement: Confinement): T } | undefined;
  return (confinement && (value as Viewable)?.[CONFINED_VIEW]?.(confinement)) ?? value;
}
