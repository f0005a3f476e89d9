import parseRange from "range-parser";

/** The status that a GET's `If-Match` or `If-None-Match` calls for, in place of the content with this ETag. */
export function preconditionStatus(asked: Headers, etag: string | null): 304 | 412 | undefined {
  const tagsOf = (name: string): string[] | undefined =>
    asked.has(name) ? (asked.get(name)?.match(/(?:W\/)?"[^"]*"|^\*$/g) ?? []) : undefined;
  const opaque = (tag: string | null): string | undefined => tag?.replace(/^W\//, "");
  if (tagsOf("if-match")?.every((tag) => tag !== "*" && (tag !== etag || tag.startsWith("W/")))) return 412;
  return tagsOf("if-none-match")?.some((tag) => tag === "*" || opaque(tag) === opaque(etag)) ? 304 : undefined;
}

/** The one range of bytes to send, with `end` included. Undefined means all, which also answers for several ranges. */
export function rangeAsked(
  { method, headers }: Request,
  etag: string,
  size: number,
): { readonly start: number; readonly end: number } | "unsatisfiable" | undefined {
  const range = headers.get("range") ?? "";
  if (method !== "GET" || !/^bytes=/i.test(range) || (headers.get("if-range") ?? etag) !== etag) return undefined;
  // The library refuses to give the last 500 bytes of 100, where the standard gives the 100.
  const fitted = range.replace(/(?<=[=,]\s{0,8}-)\d+/g, (length) => String(Math.min(Number(length), size)));
  const ranges = size === 0 ? -2 : parseRange(size, fitted, { combine: true });
  if (ranges === -1) return "unsatisfiable";
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}
