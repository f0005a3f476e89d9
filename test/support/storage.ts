import { MANIFEST, manifest, zip } from "./bundles.js";
import { tool } from "./isolation.js";

/** Its action can `ask` its storage, `add` one to a key, and call the function `run` in `code`. */
export function storingBundle(
  version,
  { migrations, code = "", permissions = "<storage/>", more = "", id = "a" } = {},
) {
  const body = `<permissions><import>probe</import>${permissions}</permissions>
    ${migrations === undefined ? "" : "<migrations>./migrations.js</migrations>"}
    <extension id="${id}.tool" extends="${tool.id}" action="./index.js"/>${more}`;
  const head = 'import { getBundle } from "mortise"; import probe from "probe"; const bundle = getBundle(import.meta);';
  return zip({
    [MANIFEST]: manifest(body, { id, version }),
    "index.js": `${head} const { storage } = bundle; ${code}
      export default { version: "${version}", ask: async (method, ...args) => storage[method](...args),
        run: async () => run(), add: async (key) => storage.update(key, (count = 0) => count + 1) };`,
    ...(migrations !== undefined && { "migrations.js": `${head}\nexport default [${migrations}];` }),
  });
}

export function step(id, body, more = "") {
  return `{ id: "${id}", ${more} async up({ storage }) { ${body} } },`;
}

export const DOUBLING = step("double", 'await storage.update("n", (n = 0) => 2 * n);');
