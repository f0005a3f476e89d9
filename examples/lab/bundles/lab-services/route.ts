import type { Session } from "lab";
import type { z } from "zod";

export interface Call<Body, Query> {
  readonly request: Request;
  /** An open route may have none. */
  readonly session: Session;
  readonly body: Body;
  readonly query: Query;
  /** The path's `{name}` parts. */
  readonly parts: Readonly<Record<string, string>>;
}

/** One operation. Its request is checked by these schemas, and the OpenAPI description is made from them. */
export interface Route<Body = unknown, Query = unknown> {
  readonly method: "GET" | "POST" | "PATCH" | "PUT" | "DELETE";
  readonly path: string;
  readonly summary: string;
  readonly query?: z.ZodObject & z.ZodType<Query>;
  readonly body?: z.ZodType<Body> | "bytes";
  /** Of one element, for a `list`. */
  readonly result: z.ZodType | "bytes";
  readonly list?: true;
  readonly created?: true;
  readonly open?: true;
  run(call: Call<Body, Query>): unknown;
}

export function route<Body, Query>(definition: Route<Body, Query>): Route {
  return definition as Route;
}
