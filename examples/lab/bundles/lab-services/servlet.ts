import { randomUUID } from "node:crypto";
import { check, collect, LabError, type Session, statusOf } from "lab";
import type { ServletContext } from "mortise/web";
import { DATA_ROUTES } from "./data-routes.js";
import { ITEM_ROUTES } from "./item-routes.js";
import { describeServices } from "./openapi.js";
import type { Route } from "./route.js";
import { SESSION_ROUTES } from "./session-routes.js";

const ROUTES = [...SESSION_ROUTES, ...ITEM_ROUTES, ...DATA_ROUTES].map((route) => ({
  ...route,
  pattern: new RegExp(`^${route.path.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}/?$`),
}));
const MOST_JSON_BYTES = 2 ** 20;
const BATCH = 500;

let description: object | undefined;

async function respond(request: Request, context: ServletContext): Promise<Response> {
  const given = request.headers.get("x-request-id") ?? "";
  const requestId = /^[\x21-\x7e]{1,200}$/.test(given) ? given : randomUUID();
  const response = await answer(request, context).catch((err: unknown) => {
    const status = statusOf(err);
    if (!status) context.bundle.logger.error({ err, requestId }, `A service failed: ${err}`);
    const message = status ? (err as Error).message : "The request failed. The server's log says why.";
    return Response.json({ message, requestId }, { status: status ?? 500 });
  });
  response.headers.set("x-request-id", requestId);
  return response;
}

async function answer(request: Request, { pathInfo, user }: ServletContext): Promise<Response> {
  if (request.method === "GET" && pathInfo === "/openapi.json") {
    description ??= describeServices(ROUTES);
    return Response.json(description);
  }
  const route = ROUTES.find(({ method, pattern }) => method === request.method && pattern.test(pathInfo));
  if (!user && !route?.open) throw new LabError(401, "Log in first, and send the token as Authorization: Bearer.");
  if (!route) throw new LabError(404, `There is no ${request.method} ${pathInfo}. See /api/openapi.json.`);
  const query = route.query && check(route.query, Object.fromEntries(new URL(request.url).searchParams));
  const parts = route.pattern.exec(pathInfo)?.groups ?? {};
  const result = await route.run({
    request,
    session: user as Session,
    query,
    parts,
    body: await readBody(request, route),
  });
  if (route.result === "bytes") return result as Response;
  if (!route.list) return Response.json(result, { status: route.created ? 201 : 200 });
  const { offset = 0, limit = Number.POSITIVE_INFINITY } = query as { offset?: number; limit?: number };
  return streamed(result as unknown[], offset, limit, request.headers.get("accept")?.includes("ndjson") === true);
}

async function readBody(request: Request, { body }: Route): Promise<unknown> {
  if (!body) return undefined;
  const bytes = await collect(
    request.body?.values({ preventCancel: true }) ?? [],
    body === "bytes" ? undefined : MOST_JSON_BYTES,
  );
  if (body === "bytes") return bytes;
  try {
    return check(body, JSON.parse(new TextDecoder().decode(bytes)));
  } catch (error) {
    throw error instanceof SyntaxError ? new LabError(400, `The body is not JSON: ${error.message}`) : error;
  }
}

/** A JSON array, or an element a line, sent as fast as it is read. */
function streamed(all: readonly unknown[], offset: number, limit: number, byLine: boolean): Response {
  const end = Math.min(all.length, offset + limit);
  let at = offset;
  const body = new ReadableStream<string>({
    start: (controller) => void (byLine || controller.enqueue("[")),
    pull(controller): void {
      const texts = all.slice(at, Math.min(end, at + BATCH)).map((one) => JSON.stringify(one));
      if (texts.length > 0)
        controller.enqueue(byLine ? `${texts.join("\n")}\n` : `${at > offset ? "," : ""}${texts.join(",")}`);
      at += BATCH;
      if (at < end) return;
      if (!byLine) controller.enqueue("]");
      controller.close();
    },
  });
  const headers = {
    "content-type": byLine ? "application/x-ndjson" : "application/json",
    "x-total-count": String(all.length),
  };
  return new Response(body.pipeThrough(new TextEncoderStream()), { headers });
}

export default class Services {
  doGet = respond;
  doPost = respond;
  doPut = respond;
  doPatch = respond;
  doDelete = respond;
}
