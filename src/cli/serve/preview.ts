import type { Host } from "../../index.js";
import { assetResponse } from "../../web/http/file-response.js";
import { CONTENT_SECURITY_POLICY, type Handler, plainResponse } from "../../web/http/handler.js";
import { PageContext } from "../../web/index.js";
import { renderPreview } from "./preview-page.js";

/** Whom the page and the servlets are told is logged in. */
export const VISITOR = { id: 1, name: "Guest", login: "guest" };

/** A browser has six connections to a host. Further pages are told to ask again. */
const MOST_WAITING = 3;

/** The page at `/`, and what makes it reload. It shows nothing that only an administrator should see. */
export function createPreview(host: Host): Handler {
  const { root } = host.manager;
  let revision = Date.now();
  const waiting = new Set<() => void>();
  host.on("change", () => {
    revision++;
    for (const wake of waiting) wake();
  });

  /** Answers once the page is out of date, so that a change made just after it loaded is not missed. */
  const nextRevision = (request: Request, shown: string | null): Promise<Response> =>
    new Promise((resolve) => {
      if (shown === String(revision) && waiting.size >= MOST_WAITING)
        return resolve(new Response(null, { status: 204 }));
      const wake = (): void => {
        waiting.delete(wake);
        resolve(plainResponse(200, String(revision)));
      };
      waiting.add(wake);
      request.signal.addEventListener("abort", wake);
      if (shown !== String(revision)) wake();
    });

  const handler = async (request: Request): Promise<Response> => {
    const { pathname, searchParams } = new URL(request.url);
    const path = pathname.startsWith(root) ? pathname.slice(root.length) : pathname;
    if (path === "/preview.js" || path === "/preview.css") return assetResponse(request, path.slice(1));
    if (path === "/revision") return nextRevision(request, searchParams.get("after"));
    if (path === "/favicon.ico") return new Response(null, { status: 204 });
    if (path !== "/" && path !== "") return plainResponse(404, "Not found");
    if (!["GET", "HEAD"].includes(request.method))
      return plainResponse(405, "Method not allowed", { allow: "GET, HEAD" });
    const shown = revision;
    const page = await renderPreview(host, new PageContext({ root, user: VISITOR, hasPermission: () => true }), shown);
    return new Response(String(page), {
      headers: {
        "content-type": "text/html; charset=utf-8",
        "cache-control": "no-store",
        "content-security-policy": CONTENT_SECURITY_POLICY,
      },
    });
  };
  return Object.assign(handler, { handles: () => true, segment: "" });
}
