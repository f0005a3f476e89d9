import type { ZodType } from "zod";
import { MortiseError, messageOf } from "../errors/errors.js";
import { describeViolations, zodViolations } from "../errors/violations.js";
import type { Operation } from "./operations.js";

const JSON_BYTES = 2 ** 20;

/** A request's query and body, validated. */
export async function readInput(request: Request, { query, body }: Operation, uploadBytes: number): Promise<object> {
  const fromQuery = query && check(query, Object.fromEntries(new URL(request.url).searchParams), "query");
  if (!body) return { ...fromQuery };
  if (body === "bytes") return { ...fromQuery, bytes: await readBytes(request, uploadBytes) };
  const text = new TextDecoder().decode(await readBytes(request, JSON_BYTES));
  let json: unknown;
  try {
    json = JSON.parse(text || "{}");
  } catch (error) {
    throw new MortiseError("INVALID_ARGUMENT", `The body is not JSON: ${messageOf(error)}.`);
  }
  return { ...fromQuery, ...check(body, json, "body") };
}

function check(schema: ZodType, value: unknown, part: string): object {
  const result = schema.safeParse(value);
  if (result.success) return result.data as object;
  throw new MortiseError(
    "INVALID_ARGUMENT",
    `The ${part} is wrong (${describeViolations(zodViolations(result.error.issues))}).`,
  );
}

/** Stops at the limit, whatever Content-Length says. */
async function readBytes({ headers, body }: Request, limit: number): Promise<Buffer> {
  const tooLarge = new MortiseError(
    "LIMIT_EXCEEDED",
    `The request has more than ${limit} bytes, which is the most that is accepted.`,
  );
  if (Number(headers.get("content-length")) > limit) throw tooLarge;
  const chunks: Uint8Array[] = [];
  let size = 0;
  // Cancelling would close the connection before the refusal is sent.
  for await (const chunk of body?.values({ preventCancel: true }) ?? []) {
    size += chunk.length;
    if (size > limit) throw tooLarge;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
