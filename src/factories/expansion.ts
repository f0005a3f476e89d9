import type { Parameter } from "./parameter.js";

/**
 * The statics by which a class says which of its parameters are expanded. A subclass adds to its parent's.
 * `data-*` stands for every name that begins with `data-`.
 */
export interface ExpansionRules {
  /** These get the bundle's home for the `~` of a leading `~/`, and the root before a leading `/`. */
  readonly pathParameters?: readonly string[] | true;
  /** These have `$HOME$`, `$ROOT$`, `$SERVLET_HOME$` and the host's variables replaced. */
  readonly variableParameters?: readonly string[] | true;
}

export function expand(parameter: Parameter, owner: object, variables: ReadonlyMap<string, string>): Parameter {
  let { value } = parameter;
  if (typeof value !== "string") return parameter;
  if (covers(owner, "pathParameters", parameter.name)) value = expandPath(value, variables);
  if (covers(owner, "variableParameters", parameter.name)) value = expandVariables(value as string, variables);
  return { ...parameter, value };
}

function covers(owner: object, rule: keyof ExpansionRules, name: string): boolean {
  const matches = (pattern: string): boolean =>
    pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : pattern === name;
  for (let level: ExpansionRules | null = owner; level; level = Object.getPrototypeOf(level)) {
    const names = level[rule];
    if (names === true || (Array.isArray(names) && names.some(matches))) return true;
  }
  return false;
}

function expandPath(text: string, variables: ReadonlyMap<string, string>): string {
  if (text.startsWith("~/")) return (variables.get("HOME") ?? "~") + text.slice(1);
  return /^\/(?!\/)/.test(text) ? (variables.get("ROOT") ?? "") + text : text;
}

function expandVariables(text: string, variables: ReadonlyMap<string, string>): string {
  // Splitting, because the dollar that ends an unknown name may begin a known one: `$5$HOME$`.
  const [first = "", ...parts] = text.split("$");
  let result = first;
  for (let index = 0; index < parts.length; index++) {
    const value = index + 1 < parts.length ? variables.get(parts[index] as string) : undefined;
    result += value === undefined ? `$${parts[index]}` : value + parts[++index];
  }
  return result;
}
