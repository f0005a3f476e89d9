import { text } from "node:stream/consumers";
import { type ZodType, z } from "zod";
import { MortiseError, messageOf } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import { describeViolations, zodViolations } from "../errors/violations.js";
import { BodyTaken } from "../web/http/node-request.js";
import type { Operation } from "./operations.js";

const JSON_BYTES = 2 ** 20;

/** A request's query and body, validated. An upload's body is left to be read. */
export async function readInput(request: Request, { query, body }: Operation, uploadBytes: number): Promise<object> {
  const fromQuery = query && check(query, Object.fromEntries(new URL(request.url).searchParams), "query");
  if (!body) return { ...fromQuery };
  if (body === "bytes") return { ...fromQuery, bytes: chunksOf(request, uploadBytes) };
  return { ...fromQuery, ...check(body, await readJson(request), "body") };
}

async function readJson(request: Request): Promise<unknown> {
  try {
    return JSON.parse((await text(chunksOf(request, JSON_BYTES))) || "{}");
  } catch (error) {
    if (error instanceof BodyTaken && error.parsed !== undefined) return error.parsed;
    if (error instanceof MortiseError) throw error;
    throw new MortiseError("INVALID_ARGUMENT", `The body is not JSON: ${messageOf(error)}.`);
  }
}

function check(schema: ZodType, value: unknown, part: string): object {
  const result = schema.safeParse(value);
  if (result.success) return result.data as object;
  const known = schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
  const hints = Object.keys(typeof value === "object" ? (value ?? {}) : {})
    .filter((name) => !known.includes(name))
    .slice(0, 10)
    .map((name) => didYouMean(name, known));
  throw new MortiseError(
    "INVALID_ARGUMENT",
    `The ${part} is wrong (${describeViolations(zodViolations(result.error.issues))}).${hints.find(Boolean) ?? ""}`,
  );
}

/** Reads only when asked, and stops at the limit, whatever Content-Length says. */
function chunksOf({ headers, body }: Request, limit: number): AsyncIterable<Uint8Array> {
  const tooLarge = new MortiseError(
    "LIMIT_EXCEEDED",
    `The request has more than ${limit} bytes, which is the most that is accepted.`,
  );
  if (Number(headers.get("content-length")) > limit) throw tooLarge;
  return (async function* () {
    let size = 0;
    try {
      // Cancelling would close the connection before the refusal is sent.
      for await (const chunk of body?.values({ preventCancel: true }) ?? []) {
        size += chunk.length;
        if (size > limit) throw tooLarge;
        yield chunk;
      }
    } catch (cause) {
      if (cause instanceof MortiseError) throw cause;
      const message = `The request's body could not be read past ${size} bytes: ${messageOf(cause)}.`;
      throw new MortiseError("INVALID_ARGUMENT", message, { cause });
    }
  })();
}
