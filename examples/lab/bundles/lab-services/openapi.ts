import { z } from "zod";
import type { Route } from "./route.js";
import { failureSchema } from "./schemas.js";

function jsonSchema(schema: z.ZodType, io: "input" | "output"): z.core.JSONSchema.BaseSchema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io });
  return rest;
}

function content(schema: z.ZodType | "bytes", io: "input" | "output"): object {
  return schema === "bytes"
    ? { "application/octet-stream": {} }
    : { "application/json": { schema: jsonSchema(schema, io) } };
}

function describeRoute({ path, summary, query, body, result, list, created, open }: Route): object {
  const { properties = {}, required = [], additionalProperties } = query ? jsonSchema(query, "input") : {};
  const parameters = [
    ...Array.from(path.matchAll(/\{(\w+)\}/g), ([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    })),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: "query",
      required: required.includes(name),
      schema,
    })),
    ...(additionalProperties
      ? [{ name: "filters", in: "query", explode: true, schema: { type: "object", additionalProperties } }]
      : []),
    { name: "X-Request-Id", in: "header", description: "Echoed in the answer.", schema: { type: "string" } },
  ];
  const answer =
    list && result !== "bytes"
      ? { ...content(z.array(result), "output"), "application/x-ndjson": {} }
      : content(result, "output");
  return {
    summary,
    parameters,
    security: open ? [] : undefined,
    requestBody: body && { required: true, content: content(body, "input") },
    responses: {
      [created ? 201 : 200]: { description: "Done.", content: answer },
      default: { description: "Nothing was changed.", content: content(failureSchema, "output") },
    },
  };
}

export function describeServices(routes: readonly Route[]): object {
  const paths: Record<string, object> = {};
  for (const route of routes)
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: describeRoute(route) };
  return {
    openapi: "3.1.0",
    info: { title: "The lab's services", version: "1" },
    servers: [{ url: "/api" }],
    security: [{ bearer: [] }],
    components: { securitySchemes: { bearer: { type: "http", scheme: "bearer" } } },
    paths,
  };
}
