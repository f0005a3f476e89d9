import { setMaxListeners } from "node:events";
import { withDeadline } from "../../async/deadline.js";
import { MortiseError } from "../../errors/errors.js";
import type { ExtensionsManager } from "../../index.js";
import type { ServletDeclaration } from "../../manifest/parse-servlets.js";
import type { Bundle } from "../../registry/bundle.js";
import { type Confinement, confinements } from "../../registry/confinement.js";
import { asError } from "../../registry/fault.js";
import { nonBlocking } from "../../registry/isolated.js";
import { loadAhead } from "../../runtime/bundle-instance.js";
import { plainUser } from "../plain-user.js";
import { loadServlet, SERVLET_METHODS, type Servlet, type ServletContext } from "../servlets.js";
import { confinedHeaders, confinedRequest } from "./confined-http.js";
import { CONTENT_SECURITY_POLICY, plainResponse } from "./handler.js";
import { preconditionStatus } from "./preconditions.js";

/** Enough that a short body ends, and lets go of its bundle, even if nobody reads it. */
const READ_AHEAD = { highWaterMark: 4 };

export interface ServletCall {
  readonly request: Request;
  readonly servlet: ServletDeclaration;
  readonly context: ServletContext;
  readonly manager: ExtensionsManager;
  readonly timeout: number;
}

/** What goes wrong is a fault, and tells the visitor nothing. The bundle is held until the body has been sent. */
export async function servletResponse(call: ServletCall): Promise<Response> {
  const { request, servlet, context, manager, timeout } = call;
  const { bundle } = context;
  const release = bundle.hold();
  const report = (error: unknown): void =>
    manager.registry.reportFault(
      { pointId: undefined, extensionId: undefined, bundleId: bundle.id, phase: "request", error: asError(error) },
      servlet,
    );
  try {
    const { response, allow } = await withDeadline(answer(call), timeout, `The servlet "${servlet.name}"`);
    const { body, status, statusText } = response;
    const confinement = confinements.get(bundle);
    const headers = confinement ? confine(response, call, confinement) : new Headers(response.headers);
    if (status === 405 && !headers.has("allow")) headers.set("allow", allow);
    const defaults = { "content-security-policy": CONTENT_SECURITY_POLICY, "x-content-type-options": "nosniff" };
    for (const [name, value] of Object.entries(defaults)) if (!headers.has(name)) headers.set(name, value);
    const isRead = status === 200 && (request.method === "GET" || request.method === "HEAD");
    const instead = isRead && headers.has("etag") && preconditionStatus(request.headers, headers.get("etag"));
    if (body && request.method !== "HEAD" && !instead)
      return new Response(follow(body, bundle.signal, release, report), { status, statusText, headers });
    body?.cancel().catch(report);
    release();
    if (instead) headers.delete("content-length");
    return new Response(null, instead ? { status: instead, headers } : { status, statusText, headers });
  } catch (error) {
    release();
    report(error);
    return plainResponse(500, "The extension failed. The administrator can see why.");
  }
}

/** The bundles whose authors have been told. */
const warned = new WeakSet<Bundle>();

function confine(
  response: Response,
  { request, servlet, context, manager }: ServletCall,
  confinement: Confinement,
): Headers {
  const { bundle } = context;
  const url = new URL(request.url);
  // A server or a proxy may have taken the root off.
  if (!url.pathname.startsWith(`${manager.root}/extensions/`)) url.pathname = manager.root + url.pathname;
  try {
    const { headers, omitted } = confinedHeaders(new Headers(response.headers), url, confinement);
    if (omitted.length > 0 && !warned.has(bundle)) {
      warned.add(bundle);
      const message = `"${bundle.id}" is sandboxed without <browser/>, so these headers of its servlet "${servlet.name}" are not sent: ${omitted.join(", ").slice(0, 200)}.`;
      manager.registry.safeLogger.warn({ code: "PERMISSION_DENIED", bundleId: bundle.id }, message);
    }
    return headers;
  } catch (error) {
    if (response instanceof Response) response.body?.cancel().catch(() => {});
    throw error;
  }
}

async function answer({ request, servlet, context }: ServletCall): Promise<{ response: Response; allow: string }> {
  const { name, parameters } = servlet;
  const { bundle } = context;
  await loadAhead(bundle, [servlet.servletClass.name]);
  const made = new (nonBlocking(loadServlet(bundle, servlet)))();
  const instance: Servlet = made instanceof Promise ? nonBlocking(await made) : made;
  const methods = new Map(
    Object.entries(SERVLET_METHODS).map(([verb, method]) => [
      verb,
      instance[method] ?? (verb === "HEAD" ? instance.doGet : undefined),
    ]),
  );
  const method = methods.get(request.method);
  const allow = [...methods.keys()].filter((verb) => methods.get(verb)).join(", ");
  if (!method) return { response: plainResponse(405, "Method not allowed"), allow };
  await instance.init?.({
    name,
    parameters,
    bundle,
    getInitParameter: (key) => (Object.hasOwn(parameters, key) ? parameters[key] : undefined),
  });
  const response = await (confinements.has(bundle)
    ? method.call(instance, confinedRequest(request), { ...context, user: plainUser(context.user) })
    : method.call(instance, request, context));
  // By shape, because some servers replace the global Response with a class of their own.
  if (typeof response?.status === "number" && response.headers) return { response, allow };
  throw new MortiseError(
    "INVALID_SERVLET",
    `The servlet "${name}" must return a Response, such as new Response("text").`,
  );
}

/** Passes a body on. It tells when that has ended, and ends it if the bundle is unloaded first. */
function follow(
  body: ReadableStream,
  unloaded: AbortSignal,
  ended: () => void,
  failed: (error: unknown) => void,
): ReadableStream {
  const reader = body.getReader();
  let abort = (): void => {};
  const end = (): void => {
    unloaded.removeEventListener("abort", abort);
    ended();
  };
  return new ReadableStream(
    {
      start(controller): void {
        abort = () => {
          controller.error(new MortiseError("BUNDLE_UNLOADED", "The bundle was unloaded before its response ended."));
          reader.cancel().catch(failed);
        };
        // One listener for each open response is no leak.
        setMaxListeners(0, unloaded);
        unloaded.addEventListener("abort", abort, { once: true });
      },
      async pull(controller): Promise<void> {
        const { done, value } = await reader.read().catch((error: unknown) => {
          end();
          failed(error);
          throw error;
        });
        if (!done) return controller.enqueue(typeof value === "string" ? Buffer.from(value) : value);
        end();
        controller.close();
      },
      cancel(reason): Promise<void> {
        end();
        return reader.cancel(reason).catch(failed);
      },
    },
    READ_AHEAD,
  );
}
