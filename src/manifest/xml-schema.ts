import { createRequire } from "node:module";
import { Ajv, type ErrorObject, type ValidateFunction } from "ajv";
import { type Place, type Problem, problem } from "../errors/errors.js";
import { nearestName } from "../errors/nearest-name.js";
import type { XmlElement } from "./xml.js";

interface SchemaNode {
  readonly properties?: Readonly<Record<string, unknown>>;
  /** What to write instead, as a sentence. */
  readonly description?: string;
}

export const MOST_PROBLEMS = 20;
/** A larger file gets only its first problem, because ajv collects errors in quadratic time. */
const MOST_NODES_EXPLAINED = 5000;

/**
 * Checks XML against a JSON Schema of schema/. An element is given to ajv as an object that has `@name` for each
 * attribute, an array for each name among its children, and `#text` if it has any.
 */
export class XmlSchema {
  readonly #file: string;
  readonly #validators = new Map<boolean, ValidateFunction>();

  constructor(file: string) {
    this.#file = file;
  }

  /** In the order of their lines. */
  check(root: XmlElement, place: Place): Problem[] {
    const json = asJson(root);
    if (this.#errors(json, false).length === 0) return [];
    const errors = this.#errors(json, sizeOf(root) <= MOST_NODES_EXPLAINED);
    const explained = errors.slice(0, 10 * MOST_PROBLEMS).map((error) => explain(error, root));
    // A misspelt name is also a missing one. Saying the first is enough.
    const meant = new Set(explained.flatMap((found) => (found.meant ? found.parent : [])));
    return explained
      .filter((found) => !(found.lacking && meant.has(found.parent)))
      .sort((a, b) => a.line - b.line)
      .slice(0, MOST_PROBLEMS)
      .map(({ reason, line }) => problem("INVALID_MANIFEST", reason, { ...place, line }));
  }

  #errors(json: object, allErrors: boolean): ErrorObject[] {
    let validate = this.#validators.get(allErrors);
    if (!validate) {
      const schema: object = createRequire(import.meta.url)(`../../schema/${this.#file}`);
      validate = new Ajv({
        allErrors,
        verbose: true,
        ownProperties: true,
        strictTypes: false,
        validateSchema: false,
        meta: false,
        code: { optimize: false },
      }).compile(schema);
      this.#validators.set(allErrors, validate);
    }
    const errors = validate(json) ? [] : (validate.errors ?? []);
    validate.errors = null;
    return errors.filter(({ schemaPath }) => !/\/oneOf\/\d/.test(schemaPath));
  }
}

function sizeOf({ attributes, children }: XmlElement): number {
  return children.reduce((size, child) => size + sizeOf(child), 1 + attributes.size);
}

function asJson({ attributes, children, text }: XmlElement): Record<string, unknown> {
  const json: Record<string, unknown> = Object.create(null);
  for (const [name, value] of attributes) json[`@${name}`] = value;
  for (const child of children) {
    json[child.name] ??= [];
    (json[child.name] as unknown[]).push(asJson(child));
  }
  if (text) json["#text"] = text;
  return json;
}

interface Explanation {
  readonly reason: string;
  readonly line: number;
  readonly parent: XmlElement;
  readonly meant?: boolean;
  readonly lacking?: boolean;
}

function explain(error: ErrorObject, root: XmlElement): Explanation {
  const { element, key } = follow(error.instancePath, root);
  const schema = error.parentSchema as SchemaNode;
  const here = { line: element.line, parent: element };
  const tag = `<${element.name}>`;
  switch (error.keyword) {
    case "additionalProperties":
      return { parent: element, ...explainUnknown(error.params.additionalProperty, element, schema) };
    case "required": {
      const missing: string = error.params.missingProperty;
      const reason =
        missing === "#text" ? `${tag} is empty. Give it a value.` : `${tag} needs ${label(missing)}. Add it.`;
      return { ...here, reason, lacking: true };
    }
    case "maxItems": {
      const line = element.children.filter(({ name }) => name === key)[1]?.line ?? element.line;
      return { ...here, line, reason: `${tag} has more than one <${key}>. Keep one.` };
    }
    case "oneOf":
      return { ...here, reason: `${tag} ${schema.description}`, lacking: true };
    default: {
      const subject = key === "#text" ? tag : `The attribute "${key?.slice(1)}" of ${tag}`;
      return {
        ...here,
        reason: `${subject} cannot be ${JSON.stringify(String(error.data).slice(0, 80))}. ${schema.description}`,
      };
    }
  }
}

function explainUnknown(key: string, element: XmlElement, schema: SchemaNode): Omit<Explanation, "parent"> {
  const tag = `<${element.name}>`;
  if (key === "#text") {
    return {
      line: element.line,
      reason: `${tag} cannot hold the text ${JSON.stringify(element.text.slice(0, 40))}. Remove it.`,
    };
  }
  const line = element.children.find(({ name }) => name === key)?.line ?? element.line;
  const known = Object.keys(schema.properties ?? {}).filter((name) => name !== "#text");
  const meant = nearestName(key, known);
  const fix =
    known.length === 0
      ? (schema.description ?? "It holds only text; put markup in a CDATA section.")
      : meant
        ? `Did you mean ${label(meant)}?`
        : `It takes ${known.map(label).join(", ")}.`;
  return { line, meant: meant !== undefined, reason: `${tag} cannot have ${label(key)}. ${fix}` };
}

function label(key: string): string {
  return key.startsWith("@") ? `the attribute "${key.slice(1, 81)}"` : `<${key.slice(0, 80)}>`;
}

/** The element that a JSON pointer leads to, and the key in it where the pointer goes one step further. */
function follow(pointer: string, root: XmlElement): { element: XmlElement; key: string | undefined } {
  const steps = pointer.split("/").slice(1);
  let element = root;
  while (steps.length >= 2) {
    const [name, index] = steps.splice(0, 2);
    element = element.children.filter((child) => child.name === name)[Number(index)] as XmlElement;
  }
  return { element, key: steps[0] };
}
