import type { Conversation } from "../../jobs/plugin/dialogue.js";
import { isParameter, optionsOf, type PluginParameter } from "../../jobs/plugin/parameter.js";
import type { PluginInfo } from "../../jobs/plugin-info.js";
import { print, table } from "../output.js";

/** The steps that the given values reach. */
export function printPluginHelp(info: PluginInfo, job: Conversation, configuration: Conversation | undefined): void {
  const { id, about, deprecated } = info;
  print(`Usage: mortise run ${id} [-p name=value]...`, "");
  print(`${about.name ?? id}${deprecated ? " (deprecated)" : ""}`);
  if (about.description) print(about.description.trim().replace(/^[ \t]+/gm, ""));
  printSteps("Parameters", "-p", job);
  if (configuration) printSteps("Configuration", "-c", configuration);
}

function printSteps(heading: string, flag: string, { forms, mayContinue }: Conversation): void {
  for (const { title, description, parameters } of forms) {
    const lines = table(
      parameters.filter(isParameter).map((one) => [`  ${flag} ${one.name}=<${shapeOf(one)}>`, notesOn(one)]),
    );
    print("", `${title ?? heading}:`, ...(description ? [description] : []));
    for (const entry of parameters) print(isParameter(entry) ? (lines.shift() as string) : ` ${entry.section}`);
    if (parameters.length === 0) print("  None.");
  }
  if (mayContinue) print("", "More steps may follow. Give these values along with --help to see the next.");
}

function shapeOf(parameter: PluginParameter): string {
  const options = optionsOf(parameter);
  return options && options.length <= 3 ? options.map(({ value }) => value).join("|") : parameter.type;
}

function notesOn(parameter: PluginParameter): string {
  const { label, description, required, multiple, min, max, default: fallback } = parameter;
  const options = optionsOf(parameter) ?? [];
  const facts = [
    options.length > 3 && `one of ${options.map(({ value }) => value).join(", ")}`,
    required && fallback === undefined && "required",
    fallback !== undefined && `default: ${typeof fallback === "string" ? fallback : JSON.stringify(fallback)}`,
    min !== undefined && `at least ${min}`,
    max !== undefined && `at most ${max}`,
    multiple && "can be repeated",
  ].filter(Boolean);
  return [description ?? label, facts.length > 0 && `(${facts.join("; ")})`].filter(Boolean).join(" ");
}
