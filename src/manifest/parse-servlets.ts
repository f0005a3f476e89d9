import { type Place, type Problem, problem, refuse } from "../errors/errors.js";
import type { Reference } from "./manifest.js";
import { type ManifestLimits, readDocument } from "./parse-manifest.js";
import { all, one, type XmlElement } from "./xml.js";
import { XmlSchema } from "./xml-schema.js";

export interface ServletDeclaration {
  readonly name: string;
  readonly servletClass: Reference;
  readonly parameters: Readonly<Record<string, string>>;
}

const schema = new XmlSchema("servlets.schema.json");

export function parseServlets(
  bytes: Uint8Array,
  place: Place,
  limits: ManifestLimits,
  warn?: (warning: Problem) => void,
): ServletDeclaration[] {
  const { root, warning } = readDocument(bytes, "servlets", schema, place, limits);
  if (warning) warn?.(warning);
  const servlets = all(root, "servlet");
  const names = servlets.map((servlet) => one(servlet, "servlet-name") as XmlElement);
  const seen = new Set<string>();
  const repeat = names.find(({ text }) => seen.has(text) || !seen.add(text));
  refuse([
    repeat &&
      problem("INVALID_MANIFEST", `There is already a servlet "${repeat.text}". Give each its own name.`, {
        ...place,
        line: repeat.line,
      }),
  ]);
  return servlets.map((servlet, index) => {
    const { text, line } = one(servlet, "servlet-class") as XmlElement;
    const parameters = all(servlet, "init-param").map((parameter) => [
      one(parameter, "param-name")?.text,
      one(parameter, "param-value")?.text,
    ]);
    return {
      name: names[index]?.text as string,
      servletClass: { name: text, line },
      parameters: Object.freeze(Object.fromEntries(parameters)),
    };
  });
}
