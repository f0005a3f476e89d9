import { defineExtensionPoint } from "mortise";
import { MANIFEST, manifest, zip } from "./bundles.js";
import { menu, Site } from "./site.js";

export const ISOLATING = ["process", "sandbox"];
export const LEVELS = ["none", ...ISOLATING];

/** It takes any object as its action. */
export const tool = defineExtensionPoint({ id: "app.tool", action: {}, timeout: 2000 });

/** A bundle that may import "probe" and "api". */
export function bundleOf(id, body, files, head = {}) {
  const permissions = "<permissions><import>probe</import><import>api</import></permissions>";
  return zip({ [MANIFEST]: manifest(permissions + body, { id, version: "1.0", ...head }), ...files });
}

/** Its action is the default export of `code`. */
export function toolBundle(code, { id = "a", point = tool.id, ...head } = {}) {
  return bundleOf(
    id,
    `<extension id="${id}.tool" extends="${point}" action="./index.js"/>`,
    { "index.js": code },
    head,
  );
}

/** Starts a host, and approves what is pending. `api` is a module that it shares. */
export async function startAt(isolation, files, { api = {}, wrap = (options) => options, ...options } = {}) {
  const site = new Site(files);
  await site.start(wrap({ isolation, points: [menu, tool], shared: { probe: site.probe, api }, ...options }));
  await approve(site);
  const { lines } = site.logger;
  lines.splice(0, lines.length, ...lines.filter((line) => !line.includes("waits for approval")));
  return site;
}

export async function approve({ host }) {
  const dependentsLast = (a, b) => a.id.localeCompare(b.id);
  for (const { id } of host.pending().toSorted(dependentsLast)) await host.install(id);
}

export function actionOf(site) {
  return site.host.use(tool).toArray()[0];
}

export function faultsOf(site) {
  return site.faults.map(({ phase, error }) => `${phase} ${error.code ?? error.message}`);
}
