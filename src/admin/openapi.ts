import { z } from "zod";
import { endpointOf, type OperationName } from "./endpoints.js";
import { OPERATIONS, type Operation } from "./operations.js";
import { failure } from "./schemas.js";

const FAILURE = { $ref: "#/components/responses/Failure" };

/** OpenAPI 3.1, from the schemas that validate the requests. */
export function describeApi(): object {
  const plain = (summary: string, type: string): object => ({
    get: { summary, responses: { 200: { description: summary, content: { [type]: {} } }, default: FAILURE } },
  });
  const paths: Record<string, object> = {
    "/events": plain(
      'Server-sent events: "change" with what changed; "fault", "suspension", "service" and "job"',
      "text/event-stream",
    ),
    "/openapi.json": plain("This description", "application/json"),
  };
  for (const name of Object.keys(OPERATIONS) as OperationName[]) {
    const { method, path } = endpointOf(name);
    const key = path.replace(":id", "{id}");
    paths[key] = { ...paths[key], [method.toLowerCase()]: describeOperation(name, path, OPERATIONS[name]) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "Mortise administration", version: "1" },
    servers: [{ url: "." }],
    security: [{ bearer: [] }],
    paths,
    components: {
      securitySchemes: { bearer: { type: "http", scheme: "bearer" } },
      responses: { Failure: { description: "Nothing was changed.", content: json(failure, "output") } },
    },
  };
}

function describeOperation(
  operationId: string,
  path: string,
  { summary, query, body, result, status }: Operation,
): object {
  const parameters = [
    ...(path.includes(":id") ? [{ name: "id", in: "path", required: true, schema: { type: "string" } }] : []),
    ...Object.entries(query?.shape ?? {}).map(([name, schema]) => ({
      name,
      in: "query",
      required: !schema.safeParse(undefined).success,
      schema: jsonSchema(schema, "input"),
    })),
    {
      name: "X-Request-Id",
      in: "header",
      description: "Echoed in the answer. One is made up if it is absent.",
      schema: { type: "string" },
    },
  ];
  const requestBody = body && { content: body === "bytes" ? { "application/octet-stream": {} } : json(body, "input") };
  return {
    operationId,
    summary,
    parameters,
    requestBody,
    responses: { [status ?? 200]: { description: "Done.", content: json(result, "output") }, default: FAILURE },
  };
}

function json(schema: z.ZodType, io: "input" | "output"): object {
  return { "application/json": { schema: jsonSchema(schema, io) } };
}

function jsonSchema(schema: z.ZodType, io: "input" | "output"): object {
  // `.readonly()` is for TypeScript. In OpenAPI it would mean that a client may not send the value.
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, {
    io,
    override: ({ jsonSchema: node }) => void delete node.readOnly,
  });
  return rest;
}
