import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { codeBundle } from "./bundles.js";

export const KEY = "a key for this test only";

/** Its title is its parameters as JSON, and with `leak` it says them wherever it can. */
export function paying(version, { mark = "secret()", id = "pay", ...options } = {}) {
  const code = `import { getBundle, secret } from "mortise"; import { z } from "zod"; import probe from "probe";
    const { logger } = getBundle(import.meta);
    export default class {
      static parameters = z.object({
        merchant: ${mark}.min(3).optional(), currency: z.string().default("EUR"), leak: z.boolean().optional(),
        smtp: z.object({ host: z.string(), port: z.int().optional(), login: ${mark}.optional() }).optional(),
      });
      constructor(parameters) {
        if (parameters.currency === "XXX") throw new Error("No such currency for " + parameters.merchant);
        this.parameters = parameters;
      }
      getActions({ scope, logger: own }) {
        const { merchant, leak } = this.parameters;
        if (leak) for (const one of [logger, own]) one.warn({ used: { merchant, url: new URL("https://pay.example/?" + new URLSearchParams({ merchant })) } }, "Using " + merchant);
        if (leak) throw Object.assign(new Error("Refused " + merchant, { cause: new Error(encodeURIComponent(merchant)) }), { merchant });
        return [{ title: JSON.stringify({ ...this.parameters, scope }), width: (this.uses = (this.uses ?? 0) + 1) }];
      }
      dispose() { probe.disposed?.(this.parameters.currency); }
    }`;
  return codeBundle(id, version, code, { body: "<permissions><import>probe</import></permissions>", ...options });
}

export function parametersOf(site, client) {
  return site.host
    .use("app.menu", client)
    .toArray()
    .map(({ title }) => JSON.parse(title))[0];
}

/** The files under a folder that have any of these texts. */
export function filesWith(folder, ...texts) {
  return readdirSync(folder, { recursive: true }).filter((name) => {
    try {
      const bytes = readFileSync(join(folder, name));
      return texts.some((text) => bytes.includes(text));
    } catch (error) {
      // A running host replaces files meanwhile.
      if (error.code === "EISDIR" || error.code === "ENOENT") return false;
      throw error;
    }
  });
}
