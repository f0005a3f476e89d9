import { z } from "zod";
import { checkArgument, checkHost, isRecord } from "../../errors/check-arguments.js";
import { checkOptions, method } from "../../errors/check-options.js";
import { messageOf } from "../../errors/errors.js";
import type { ExtensionsManager } from "../../index.js";
import { RESERVED_ID } from "../../manifest/identity.js";
import type { Bundle } from "../../registry/bundle.js";
import { confinements } from "../../registry/confinement.js";
import { asError } from "../../registry/fault.js";
import { servletsOf } from "../servlets.js";
import { CONFINED_POLICY, confinedType } from "./confined-http.js";
import { assetResponse, fileResponse, typeOf } from "./file-response.js";
import { CONTENT_SECURITY_POLICY, createHandler, type Handler, plainResponse } from "./handler.js";
import { RefusalLog } from "./refusal-log.js";
import { servletResponse } from "./servlet-response.js";

/** What a request is for. */
export interface WebTarget<User = unknown> {
  readonly bundleId: string;
  /** The servlet's name. Undefined for a resource. */
  readonly servlet: string | undefined;
  /** The resource's path, or the servlet's extra path. */
  readonly path: string;
  readonly user: User;
}

export interface WebHandlerOptions<User = unknown> {
  /** Who is logged in. Servlets and `guard` get the result. */
  user?(request: Request): User | PromiseLike<User>;
  /** True lets a request through. A `Response` is sent instead, and anything else answers 403. Unset, all are open. */
  guard?(request: Request, target: WebTarget<User>): boolean | Response | PromiseLike<boolean | Response>;
  /** Milliseconds that a servlet has to return its `Response`. The body may take longer. Default 60,000. */
  readonly timeout?: number;
}

const LOOSE_POLICY = CONTENT_SECURITY_POLICY.replace("script-src 'self'", "script-src 'self' 'unsafe-inline'");

/** Serves `/extensions/`: the resources and servlets of the running bundles, and Mortise's script and stylesheet. */
export function createWebHandler<User = undefined>(
  host: { readonly manager: ExtensionsManager },
  options: WebHandlerOptions<User> = {},
): Handler {
  checkHost(host, "createWebHandler");
  checkArgument(isRecord(options), "createWebHandler", "its options as an object", options);
  checkOptions(options, {
    user: method,
    guard: method,
    timeout: z.number().positive().or(z.literal(Number.POSITIVE_INFINITY)),
  });
  const { manager } = host;
  const refusals = new RefusalLog(manager);
  const answer = async (request: Request, path: string): Promise<Response> => {
    if (path === "/mortise.js" || path === "/mortise.css") return assetResponse(request, path.slice(1));
    const place = parsePath(path);
    if (!place) return plainResponse(404, "Not found");
    const response = await answerFor(request, place);
    const { status } = response;
    // A servlet's extra path may hold a token.
    const target = place.servlet === undefined ? place.bundleId + place.path : `${place.bundleId}/${place.servlet}`;
    if (status === 401 || status === 403)
      refusals.add(request, { kind: `${status}`, target: `/extensions/${target}`, reason: `status ${status}` });
    return response;
  };
  const answerFor = async (request: Request, place: Omit<WebTarget, "user">): Promise<Response> => {
    const target = { ...place, user: (await options.user?.(request)) as User };
    const verdict = options.guard ? await options.guard(request, target) : true;
    if (verdict !== true)
      return typeof verdict === "object" && verdict?.status ? verdict : plainResponse(403, "Forbidden");

    const bundle = manager.getBundle(target.bundleId);
    const servlet =
      bundle &&
      target.servlet !== undefined &&
      servletsOf(bundle, manager.limits).find(({ name }) => name === target.servlet);
    if (servlet) {
      return servletResponse({
        request,
        servlet,
        manager,
        timeout: options.timeout ?? 60_000,
        context: { pathInfo: target.path, user: target.user, bundle },
      });
    }
    const file = target.servlet === undefined ? bundle?.locate(`resources${target.path}`) : undefined;
    if (!bundle || file === undefined) return plainResponse(404, "Not found");
    return resourceResponse(request, file, bundle, manager).finally(bundle.hold());
  };
  return createHandler(manager.root, "extensions", (request, path) =>
    answer(request, path).catch((err: unknown) => {
      manager.registry.safeLogger.error({ err }, `A request for ${JSON.stringify(path)} failed: ${messageOf(err)}`);
      return plainResponse(500, "Internal error");
    }),
  );
}

async function resourceResponse(
  request: Request,
  file: string,
  bundle: Bundle,
  manager: ExtensionsManager,
): Promise<Response> {
  const confinement = confinements.get(bundle);
  const version = bundle.hash;
  let type = typeOf(file);
  if (!confinement) {
    const policy = needsInlineScript(bundle, manager) ? LOOSE_POLICY : CONTENT_SECURITY_POLICY;
    return fileResponse(request, file, { type, version, policy });
  }
  try {
    type = confinedType(type, confinement);
  } catch (error) {
    const fault = { pointId: undefined, extensionId: undefined, bundleId: bundle.id, error: asError(error) };
    manager.registry.reportFault({ ...fault, phase: "request" }, bundle);
    return plainResponse(403, "This extension may not serve scripts.");
  }
  return fileResponse(request, file, { type, version, policy: CONFINED_POLICY });
}

function parsePath(path: string): Omit<WebTarget, "user"> | undefined {
  let segments: string[];
  try {
    segments = path.split("/").slice(1).map(decodeURIComponent);
  } catch {
    return undefined;
  }
  // An encoded slash would let a guard and a servlet disagree about what the path is.
  if (segments.some((segment) => /[/\\\0]|^\.\.?$/.test(segment))) return undefined;
  const join = (parts: readonly string[]): string => parts.map((part) => `/${part}`).join("");
  const [first, ...rest] = segments;
  if (first === RESERVED_ID)
    return rest[1] ? { bundleId: rest[0] as string, servlet: rest[1], path: join(rest.slice(2)) } : undefined;
  if (!first || rest.length === 0) return undefined;
  if (!path.endsWith(".servlet")) return { bundleId: first, servlet: undefined, path: join(rest) };
  const [servlet, ...extra] = rest.join("/").slice(0, -".servlet".length).split("/");
  return { bundleId: first, servlet, path: join(extra) };
}

const inlineScript = new WeakMap<Bundle, boolean>();

/** BASE's manifests say `safe-resources` on an extension as often as on the bundle. */
function needsInlineScript(bundle: Bundle, { registry }: ExtensionsManager): boolean {
  if (!inlineScript.has(bundle)) {
    const abouts = [bundle, ...registry.extensions.filter((extension) => extension.bundle === bundle)].map(
      ({ about }) => about,
    );
    inlineScript.set(
      bundle,
      abouts.some(({ safeResources }) => safeResources === false),
    );
  }
  return inlineScript.get(bundle) === true;
}
