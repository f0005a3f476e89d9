import { MANIFEST, manifest, zip } from "./bundles.js";
import { actionOf, startAt, tool } from "./isolation.js";

/** The files of a bundle whose action is the default export of index.js. It may import "api", beside `permissions`. */
export function toolFiles(files, { id = "a", permissions = "", body = "", entry = "./index.js", ...head } = {}) {
  const xml = `<permissions><import>api</import>${permissions}</permissions>${body}
    <extension id="${id}.tool" extends="${tool.id}" action="${entry}"/>`;
  return { [MANIFEST]: manifest(xml, { id, version: "1.0", ...head }), ...files };
}

/**
 * Runs the text of a function, which gets `{ api, bundle, load, forge }` and the other arguments. `forge(change)` calls
 * the host with the message that `change` makes of `["ask", id, awaited, operation, target, member, args]`.
 */
const RUNNER = `import * as api from "api";
  import { getBundle } from "mortise";
  const bundle = getBundle(import.meta);
  const stringify = JSON.stringify;
  function forge(change, call = () => bundle.logger.debug({}, "")) {
    JSON.stringify = (message) => {
      JSON.stringify = stringify;
      const changed = change(message);
      return typeof changed === "string" ? changed : stringify(changed);
    };
    return call();
  }
  const tools = { api, bundle, forge, load: (name) => import(name) };
  export default { run: (text, ...rest) => (0, eval)(text)(tools, ...rest) };`;

export const runnerFiles = (files = {}, head = {}) => toolFiles({ "index.js": RUNNER, ...files }, head);

/** Starts a host with the sandboxed bundle "a". `site.run(fn, …)` calls a copy of `fn` in there, which sees no variable from here. */
export async function startRunner({ files, head, others, limits, ...options } = {}) {
  const all = { "a.zip": zip(runnerFiles(files, head)), ...others };
  const site = await startAt("sandbox", all, { limits: { syncCallTimeout: 60_000, ...limits }, ...options });
  return Object.assign(site, { run: (fn, ...rest) => actionOf(site).run(`(${fn})`, ...rest) });
}

/** What a call gives, or the code or else the message of what it throws. */
export async function outcomeOf(call) {
  try {
    return await call();
  } catch (error) {
    return error.code ?? error.message;
  }
}
