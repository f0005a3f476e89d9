import { locate } from "../../../errors/errors.js";
import { expand } from "../../../factories/expansion.js";
import type { Parameter } from "../../../factories/parameter.js";
import type { Confinement } from "../../../registry/confinement.js";

/** For a class of the host's. It runs in the host, so what it makes of its parameters never crosses the boundary. */
export function checkParameters(
  confinement: Confinement,
  parameters: readonly Parameter[],
  type: unknown,
  variables: ReadonlyMap<string, string>,
): void {
  if (typeof type !== "function") return;
  if (typeof type.prototype?.setStylesheet === "function") refusePageFiles(confinement, parameters);
  for (const parameter of parameters) {
    const { name, value } = expand(parameter, type, variables);
    at(parameter, () => {
      confinement.checkField(name, value);
      for (const [key, field] of fieldsOfJson(name, value)) confinement.checkField(key, field);
    });
  }
}

/** For a factory that would add its `<script>` and `<stylesheet>` to each page. */
export function refusePageFiles(confinement: Confinement, parameters: readonly Parameter[]): void {
  for (const parameter of parameters) {
    const kind = parameter.name.replaceAll("-", "").toLowerCase();
    if (parameter.value && (kind === "script" || kind === "stylesheet"))
      at(parameter, () => confinement.refuse(`add a ${kind} to pages, as <${parameter.name}> would`));
  }
}

/** A contract may have the text read as JSON. */
function fieldsOfJson(name: string, text: unknown): [string, unknown][] {
  let fields: [string, unknown][];
  try {
    fields = [[name, JSON.parse(String(text))]];
  } catch {
    return [];
  }
  for (const [, value] of fields)
    if (typeof value === "object" && value !== null) for (const field of Object.entries(value)) fields.push(field);
  return fields;
}

function at({ place }: Parameter, check: () => void): void {
  try {
    check();
  } catch (error) {
    throw place ? locate(error, place, "PERMISSION_DENIED") : error;
  }
}
