import { randomUUID } from "node:crypto";
import { type Context, Hono } from "hono";
import type { ErrorCode } from "../errors/codes.js";
import { MortiseError, messageOf, problemsOf } from "../errors/errors.js";
import type { Host } from "../index.js";
import { RefusalLog } from "../web/http/refusal-log.js";
import { Access, type Authorize } from "./access.js";
import type { Call } from "./call.js";
import { ENDPOINTS, endpointOf, type OperationName } from "./endpoints.js";
import { eventStream } from "./event-stream.js";
import { implement } from "./implementation.js";
import { describeApi } from "./openapi.js";
import { OPERATIONS, type Operation } from "./operations.js";
import { readInput } from "./read-input.js";
import { Sessions } from "./sessions.js";

/** Any other code is about a bundle or its parameters, and gets 422. */
const STATUSES: Record<number, readonly ErrorCode[]> = {
  400: ["INVALID_ARGUMENT", "INVALID_ID"],
  401: ["UNAUTHORIZED"],
  403: ["FORBIDDEN", "CROSS_SITE"],
  404: ["UNKNOWN_ID"],
  409: [
    "HASH_MISMATCH",
    "DUPLICATE_ID",
    "BREAKS_DEPENDENT",
    "NO_EARLIER_VERSION",
    "SHADOWED",
    "CONFLICT",
    "PLUGIN_OFF",
    "STATE_DAMAGED",
    "STATE_TOO_NEW",
  ],
  413: ["LIMIT_EXCEEDED"],
  500: ["INTERNAL", "WRITE_FAILED"],
  501: ["DRIVER_MISSING"],
  503: ["HOST_CLOSED", "DATABASE_UNAVAILABLE"],
};

const METHODS = ["GET", "HEAD", "POST", "PATCH", "DELETE"];

type Environment = { Bindings: Omit<Call, "principal"> & { readonly path: string } };

/** Answers a request whose path below the API is `path`. Every answer, even a 404, comes after authorization. */
export function createApi(
  host: Host,
  authorize: Authorize,
  uploadBytes: number,
): (request: Request, path: string) => Promise<Response> {
  const access = new Access(
    authorize,
    new Sessions(host.manager.internals.configuration.store, host.registry.safeLogger),
  );
  const refusals = new RefusalLog(host.manager);
  const implementation = implement(host, access);
  const app = new Hono<Environment>({ getPath: (_request, options) => options?.env?.path ?? "/" });
  const reading = (answer: (context: Context<Environment>) => Response) => async (context: Context<Environment>) => {
    await access.admit(context.req.raw, "read");
    return answer(context);
  };

  for (const name of Object.keys(OPERATIONS) as OperationName[]) {
    const { method, path } = endpointOf(name);
    const operation: Operation = OPERATIONS[name];
    app.on(method, path, async ({ env, req }) => {
      const principal = await access.admit(req.raw, method === "GET" || operation.readOnly ? "read" : "write");
      const input = { ...(await readInput(req.raw, operation, uploadBytes)), ...req.param() };
      const result = await implementation[name](input as never, { ...env, principal });
      return Response.json(result, { status: operation.status ?? 200, headers: env.headers });
    });
  }
  app.get(
    "/openapi.json",
    reading(({ env }) => Response.json(describeApi(), { headers: env.headers })),
  );
  app.get(
    "/events",
    reading(({ req }) =>
      req.raw.method === "HEAD" ? new Response() : eventStream(host, () => access.admit(req.raw, "read")),
    ),
  );
  app.all(
    "*",
    reading(({ req, env }) => {
      const error = new MortiseError("UNKNOWN_ID", `There is no ${req.method} ${req.path}. See openapi.json.`);
      const allowed = METHODS.filter((method) =>
        app.router.match(method === "HEAD" ? "GET" : method, req.path)[0].some(([[, route]]) => route.method !== "ALL"),
      );
      if (allowed.length === 0) throw error;
      env.headers.set("allow", allowed.join(", "));
      return failure(error, 405, env);
    }),
  );
  const refuse = (thrown: unknown, env: Environment["Bindings"]): Response => {
    const { request, requestId, path } = env;
    const error = explained(thrown, requestId, host);
    const status = statusOf(error);
    const refusal = { reason: error.code, user: access.userOf(request), requestId };
    if (status === 401 || status === 403)
      refusals.add(request, { ...refusal, kind: `${status}`, target: `/admin/api${path}` });
    else if (`${request.method} ${path}` === ENDPOINTS.uploadBundle)
      refusals.add(request, {
        ...refusal,
        kind: "upload",
        target: new URL(request.url).searchParams.get("name") ?? "",
      });
    return failure(error, status, env);
  };
  app.onError((error, { env }) => refuse(error, env));

  return async (request, path) => {
    const given = request.headers.get("x-request-id") ?? "";
    const requestId = /^[\x21-\x7e]{1,200}$/.test(given) ? given : randomUUID();
    const headers = new Headers({
      "x-request-id": requestId,
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
    });
    const env = { request, requestId, headers, path };
    return Promise.resolve(app.fetch(request, env)).catch((error: unknown) => refuse(error, env));
  };
}

/** What is not one of Mortise's errors goes to the log, and not to the caller. */
function explained(thrown: unknown, requestId: string, { registry }: Host): MortiseError {
  if (thrown instanceof MortiseError) return thrown;
  registry.safeLogger.error({ err: thrown, requestId }, `An admin request failed: ${messageOf(thrown)}`);
  return new MortiseError("INTERNAL", "The request failed. The host's log says why.");
}

function statusOf({ code }: MortiseError): number {
  return Number(Object.entries(STATUSES).find(([, codes]) => codes.includes(code))?.[0] ?? 422);
}

function failure(error: MortiseError, status: number, { requestId, headers }: Omit<Call, "principal">): Response {
  if (status === 401) headers.set("www-authenticate", "Bearer");
  return Response.json(
    { requestId, code: error.code, message: error.message, problems: problemsOf(error) },
    { status, headers },
  );
}
