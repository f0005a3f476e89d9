import { randomUUID } from "node:crypto";
import { type Context, Hono } from "hono";
import type { ErrorCode } from "../errors/codes.js";
import { MortiseError, messageOf, problemsOf } from "../errors/errors.js";
import type { Host } from "../index.js";
import { Access, type Authorize } from "./access.js";
import type { Call } from "./call.js";
import { endpointOf, type OperationName } from "./endpoints.js";
import { eventStream } from "./event-stream.js";
import { implement } from "./implementation.js";
import { describeApi } from "./openapi.js";
import { OPERATIONS, type Operation } from "./operations.js";
import { readInput } from "./read-input.js";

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

type Environment = { Bindings: Omit<Call, "principal"> & { readonly path: string } };

/** Answers a request whose path below the API is `path`. Every answer, even a 404, comes after authorization. */
export function createApi(
  host: Host,
  authorize: Authorize,
  uploadBytes: number,
): (request: Request, path: string) => Promise<Response> {
  const access = new Access(authorize);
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
    reading(({ req }) => {
      throw new MortiseError("UNKNOWN_ID", `There is no ${req.method} ${req.path}. See openapi.json.`);
    }),
  );
  app.onError((error, { env }) => failure(error, env, host));

  return async (request, path) => {
    const given = request.headers.get("x-request-id") ?? "";
    const requestId = /^[\x21-\x7e]{1,200}$/.test(given) ? given : randomUUID();
    const headers = new Headers({
      "x-request-id": requestId,
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
    });
    const env = { request, requestId, headers, path };
    return Promise.resolve(app.fetch(request, env)).catch((error: unknown) => failure(error, env, host));
  };
}

function failure(thrown: unknown, { requestId, headers }: Omit<Call, "principal">, { registry }: Host): Response {
  if (!(thrown instanceof MortiseError))
    registry.logger.error({ err: thrown, requestId }, `An admin request failed: ${messageOf(thrown)}`);
  const error =
    thrown instanceof MortiseError
      ? thrown
      : new MortiseError("INTERNAL", "The request failed. The host's log says why.");
  const status = Number(Object.entries(STATUSES).find(([, codes]) => codes.includes(error.code))?.[0] ?? 422);
  if (status === 401) headers.set("www-authenticate", "Bearer");
  return Response.json(
    { requestId, code: error.code, message: error.message, problems: problemsOf(error) },
    { status, headers },
  );
}
