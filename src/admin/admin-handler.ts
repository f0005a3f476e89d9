import { z } from "zod";
import { checkHost } from "../errors/check-arguments.js";
import { checkOptions, method } from "../errors/check-options.js";
import { MortiseError } from "../errors/errors.js";
import { refuseSlips } from "../errors/unknown-options.js";
import type { Host } from "../index.js";
import { assetResponse } from "../web/http/file-response.js";
import { CONTENT_SECURITY_POLICY, createHandler, type Handler, plainResponse } from "../web/http/handler.js";
import type { Authorize } from "./access.js";
import { createApi } from "./api.js";

export interface AdminHandlerOptions {
  /** Asked on every request to the API. */
  readonly authorize: Authorize;
  /** The largest upload, in bytes. Default: the host's `limits.archiveBytes`. */
  readonly uploadBytes?: number;
}

const CONSOLE_FILES: Record<string, string> = {
  "/": "console.html",
  "/console.js": "console.js",
  "/console.events.js": "console.events.js",
  "/console.css": "console.css",
};
const CONSOLE_POLICY = CONTENT_SECURITY_POLICY.replace("frame-ancestors 'self'", "frame-ancestors 'none'");

/** The page's links are relative, so that they hold under any prefix. From `/admin`, they need its name. */
const linkFromAbove = (page: string): string => page.replace(/(?<=(?:href|src)=")(?=console\.)/g, "admin/");

/** Serves the API at `/admin/api`, and at `/admin` and `/admin/` the console, whose own files hold no data and are open. */
export function createAdminHandler(host: Host, options: AdminHandlerOptions): Handler {
  checkHost(host, "createAdminHandler");
  refuseSlips(Object(options), ["authorize"], "createAdminHandler");
  if (typeof options?.authorize !== "function") {
    throw new MortiseError(
      "INVALID_ARGUMENT",
      "The admin handler needs an `authorize` function, such as authorizeToken(token).",
    );
  }
  checkOptions(options, { authorize: method, uploadBytes: z.number().positive() });
  const api = createApi(host, options.authorize, options.uploadBytes ?? host.manager.limits.archiveBytes);
  return createHandler(host.manager.root, "admin", async (request, path) => {
    if (/^\/api(\/|$)/.test(path)) return api(request, path.slice("/api".length) || "/");
    // No redirect to "admin/": Next.js and others would redirect back.
    if (path === "") return assetResponse(request, "console.html", CONSOLE_POLICY, linkFromAbove);
    const file = CONSOLE_FILES[path];
    return file ? assetResponse(request, file, CONSOLE_POLICY) : plainResponse(404, "Not found");
  });
}
