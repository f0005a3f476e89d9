import { readFileSync } from "node:fs";
import { locate, MortiseError } from "../errors/errors.js";
import { isConstructor } from "../factories/instantiate.js";
import type { HostProcessor } from "../index.js";
import type { ManifestLimits } from "../manifest/parse-manifest.js";
import { parseServlets, type ServletDeclaration } from "../manifest/parse-servlets.js";
import type { Bundle } from "../registry/bundle.js";
import { loadAhead } from "../runtime/bundle-instance.js";

export const SERVLETS_PATH = "META-INF/servlets.xml";

export interface ServletConfig {
  readonly name: string;
  /** Its `<init-param>`s. */
  readonly parameters: Readonly<Record<string, string>>;
  readonly bundle: Bundle;
  getInitParameter(name: string): string | undefined;
}

export interface ServletContext {
  /** What follows the servlet's name in the URL, decoded, from its slash on. Empty if nothing does. */
  readonly pathInfo: string;
  /** What the host's `user` function gave. */
  readonly user: unknown;
  readonly bundle: Bundle;
}

type ServletMethod = (request: Request, context: ServletContext) => Response | PromiseLike<Response>;

export const SERVLET_METHODS = {
  GET: "doGet",
  HEAD: "doHead",
  POST: "doPost",
  PUT: "doPut",
  PATCH: "doPatch",
  DELETE: "doDelete",
  OPTIONS: "doOptions",
} as const;

/** A new instance answers each request. */
export interface Servlet
  extends Partial<Record<(typeof SERVLET_METHODS)[keyof typeof SERVLET_METHODS], ServletMethod>> {
  init?(config: ServletConfig): unknown;
}

const declared = new WeakMap<Bundle, readonly ServletDeclaration[]>();

export function servletsOf(bundle: Bundle, limits: ManifestLimits): readonly ServletDeclaration[] {
  let servlets = declared.get(bundle);
  if (!servlets) {
    const file = bundle.locate(SERVLETS_PATH);
    servlets = file === undefined ? [] : parseServlets(readFileSync(file), { entry: SERVLETS_PATH }, limits);
    declared.set(bundle, servlets);
  }
  return servlets;
}

export function loadServlet(bundle: Bundle, { servletClass: { name, line } }: ServletDeclaration): new () => Servlet {
  try {
    const type = bundle.load(name);
    if (isConstructor(type)) return type;
    throw new MortiseError(
      "INVALID_SERVLET",
      `"${name}" is not a class. Export a class that has doGet(request) or the like.`,
    );
  } catch (error) {
    throw locate(error, { entry: SERVLETS_PATH, line }, "LOAD_FAILED");
  }
}

/** Makes a bad servlets.xml, or a servlet that does not load, refuse an update as a bad manifest would. */
export const servletsProcessor: HostProcessor = {
  async processFile(manager, file): Promise<void> {
    const bytes = await file.read(SERVLETS_PATH);
    if (!bytes) return;
    parseServlets(bytes, { file: file.path, entry: SERVLETS_PATH }, manager.limits, ({ code, message }) =>
      manager.registry.safeLogger.warn({ code }, message),
    );
  },
  async tryBundle(manager, bundle): Promise<void> {
    await loadAhead(
      bundle,
      servletsOf(bundle, manager.limits).map(({ servletClass }) => servletClass.name),
    );
    for (const servlet of servletsOf(bundle, manager.limits)) loadServlet(bundle, servlet);
  },
};
