import { nodeError } from "../base/load-errors.js";
import { endingOf } from "../base/module-paths.js";
import type { Target } from "./specifier-resolver.js";

type Attributes = Readonly<Record<string, string>>;

const NOT_MODULES = new Set("wasm css scss htm html svg png txt md yml yaml".split(" "));

/** Reads the second argument of `import()`. */
export function attributesOf(options: unknown): Attributes | undefined {
  if (options === undefined) return undefined;
  if (Object(options) !== options) throw new TypeError("The second argument of import() must be an object");
  const { with: given, assert } = options as { with?: unknown; assert?: unknown };
  const attributes = given ?? assert;
  if (attributes === undefined) return undefined;
  if (
    Object(attributes) !== attributes ||
    Object.values(attributes as object).some((value) => typeof value !== "string")
  )
    throw new TypeError("Import attributes must be an object of strings");
  return attributes as Attributes;
}

/** JSON may be imported without its attribute, which Node requires. Anything that Node cannot load is refused by name. */
export function checkAttributes(target: Target, attributes: Attributes = {}): void {
  const refuse = (code: string, reason: string, type = TypeError): never => {
    throw nodeError(code, "This cannot be imported.", { code: "LOAD_FAILED", reason }, type);
  };
  const name = target.kind === "file" ? target.path : target.name;
  for (const [key, value] of Object.entries(attributes)) {
    if (key !== "type" || value !== "json")
      refuse(
        "ERR_IMPORT_ATTRIBUTE_UNSUPPORTED",
        `The import attribute ${key}: "${value}" is not supported. Only type: "json" is.`,
        key === "type" ? TypeError : SyntaxError,
      );
    if (target.kind === "file" && !/\.json$/i.test(name))
      refuse("ERR_IMPORT_ATTRIBUTE_TYPE_INCOMPATIBLE", `"${name}" is not JSON.`);
  }
  if (target.kind === "file" && NOT_MODULES.has(endingOf(name)))
    refuse(
      "ERR_UNKNOWN_FILE_EXTENSION",
      `"${name}" is not a module. Read it with node:fs, from new URL(path, import.meta.url).`,
    );
}
