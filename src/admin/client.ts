import { checkArgument, isRecord, isText } from "../errors/check-arguments.js";
import type { ErrorCode } from "../errors/codes.js";
import { MortiseError, type Problem } from "../errors/errors.js";
import { refuseSlips } from "../errors/unknown-options.js";
import { ENDPOINTS, endpointOf, type OperationName } from "./endpoints.js";
import type { InputOf, ResultOf } from "./operations.js";

export type { InputOf, ResultOf };

export interface AdminClientOptions {
  /** Of the API, such as `http://localhost:3000/admin/api`. */
  readonly url: string | URL;
  /** Sent as a bearer token. */
  readonly token?: string;
  readonly headers?: Readonly<Record<string, string>>;
  fetch?(request: Request): Promise<Response>;
}

/** A method for each operation. A failure rejects with a `MortiseError` that has the server's code. */
export type AdminClient = {
  readonly [N in OperationName]: (
    ...input: unknown extends InputOf<N> ? [] : object extends InputOf<N> ? [input?: InputOf<N>] : [input: InputOf<N>]
  ) => Promise<ResultOf<N>>;
};

/** It runs in Node and in a browser. */
export function createAdminClient(options: AdminClientOptions): AdminClient {
  checkArgument(isRecord(options), "createAdminClient", "{ url, token }", options);
  refuseSlips(options, ["url", "token", "headers", "fetch"], "createAdminClient");
  const { url, token, fetch: send } = options;
  checkArgument(
    URL.canParse(String(url)),
    "createAdminClient",
    "a whole `url`, such as http://localhost/admin/api",
    url,
  );
  checkArgument(!token || isText(token), "createAdminClient", "a string as `token`", token);
  checkArgument(!send || typeof send === "function", "createAdminClient", "a function as `fetch`", send);
  const names = Object.keys(ENDPOINTS) as OperationName[];
  return Object.fromEntries(
    names.map((name) => [name, (input: object = {}) => call(name, input, options)]),
  ) as AdminClient;
}

/** The server checks the rest, but it cannot tell that these were left out. */
function checkInput(name: OperationName, path: string, input: Record<string, unknown>): void {
  if (path.includes(":id")) {
    checkArgument(isRecord(input), name, "{ id }", input);
    refuseSlips(input, ["id"], name);
    checkArgument(isText(input.id) && input.id !== "", name, "a string as `id`", input.id);
  } else if (name === "uploadBundle") {
    checkArgument(isRecord(input), name, "{ name, bytes }", input);
    refuseSlips(input, ["name", "bytes", "downgrade"], name);
    checkArgument(Boolean(input.bytes), name, "the bundle's content as `bytes`", input.bytes);
  }
}

async function call(
  name: OperationName,
  input: { id?: string; bytes?: Uint8Array },
  options: AdminClientOptions,
): Promise<unknown> {
  const { method, path } = endpointOf(name);
  checkInput(name, path, input);
  const { id = "", bytes, ...rest } = input;
  const url = new URL(String(options.url).replace(/\/$/, "") + path.replace(":id", encodeURIComponent(id)));
  const headers = new Headers(options.headers);
  if (options.token !== undefined) headers.set("authorization", `Bearer ${options.token}`);
  for (const [key, value] of bytes || method === "GET" || method === "DELETE" ? Object.entries(rest) : [])
    if (value !== undefined) url.searchParams.set(key, String(value));
  const body =
    (bytes as Uint8Array<ArrayBuffer> | undefined) ??
    (method === "POST" || method === "PATCH" ? JSON.stringify(rest) : undefined);
  if (body) headers.set("content-type", bytes ? "application/octet-stream" : "application/json");

  const response = await (options.fetch ?? fetch)(new Request(url, { method, headers, body }));
  const answer = (await response.json().catch(() => undefined)) as
    | { code?: ErrorCode; message?: string; problems?: Problem[] }
    | undefined;
  if (response.ok && answer) return answer;
  const message = answer?.message ?? `${url} answered ${response.status}, and not as the admin API does.`;
  throw new MortiseError(answer?.code ?? "INTERNAL", message, { related: answer?.problems?.slice(1) });
}
