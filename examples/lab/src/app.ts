import { readFile } from "node:fs/promises";
import { Hono } from "hono";
import { MortiseError } from "mortise";
import { createAdminHandler, type Principal } from "mortise/admin";
import { CONTENT_SECURITY_POLICY, createWebHandler } from "mortise/web";
import { LabError } from "./model/lab-error.js";
import { resume } from "./model/logins.js";
import { allows } from "./model/permissions.js";
import { hostOf, type Lab, roleBits } from "./model/session.js";
import { addAccountPages, addLoginPage } from "./pages/account.js";
import { addEditPages } from "./pages/edit.js";
import { addFilePages } from "./pages/files.js";
import { addItemPage } from "./pages/item.js";
import { addJobPages } from "./pages/jobs.js";
import { errorPage, type Pages } from "./pages/layout.js";
import { addListPages } from "./pages/list.js";
import { addOverviewPage } from "./pages/overview.js";
import { addRunPages } from "./pages/run.js";
import { addSharingPage } from "./pages/sharing.js";
import { isForged, sameSender, tokenOf } from "./requests.js";

/** `/api` is this bundle's servlet, which answers 401 for itself. */
const SERVICES = "lab-services";
const ASSETS = { "lab.css": "text/css", "lab.js": "text/javascript", "favicon.svg": "image/svg+xml" };
const HEADERS = {
  "content-security-policy": CONTENT_SECURITY_POLICY,
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};

export function createApp(lab: Lab): (request: Request) => Promise<Response> {
  const host = hostOf({ lab });
  const sessionOf = (request: Request): ReturnType<typeof resume> => resume(lab, tokenOf(request));
  const extensions = createWebHandler(host, {
    user: sessionOf,
    // Resources are open, because the login page needs its scripts and its skin.
    guard: (_request, { bundleId, servlet, user }) =>
      servlet === undefined || bundleId === SERVICES || user !== undefined,
  });
  const admin = createAdminHandler(host, {
    async authorize(request): Promise<Principal | undefined> {
      const session = await sessionOf(request);
      if (!session) return undefined;
      const bits = roleBits(session, "extensions");
      return {
        user: session.user.login,
        permission: allows(bits, "WRITE") ? "write" : allows(bits, "READ") ? "read" : "none",
      };
    },
  });

  const app: Pages = new Hono();
  for (const [name, type] of Object.entries(ASSETS)) {
    const file = new URL(`../public/${name}`, import.meta.url);
    app.get(`/${name}`, async () => new Response(await readFile(file), { headers: { "content-type": type } }));
  }
  app.all("/extensions/*", ({ req }) => extensions(req.raw));
  app.all("/admin/api/*", ({ req }) => admin(req.raw));
  app.all("/api/*", ({ req: { raw } }) => {
    const url = new URL(raw.url);
    url.pathname = `/extensions/servlet/${SERVICES}${url.pathname}`;
    const { method, headers, body, signal } = raw;
    return extensions(sameSender(new Request(url, { method, headers, body, signal, duplex: "half" }), raw));
  });
  addLoginPage(app, lab);
  app.use(async (context, next) => {
    const session = await sessionOf(context.req.raw);
    if (!session) return context.redirect("/login", 303);
    context.set("session", session);
    return next();
  });
  app.all("/admin/*", ({ req, var: { session } }) => {
    if (allows(roleBits(session, "extensions"), "READ")) return admin(req.raw);
    throw new LabError(403, "The console is for administrators.");
  });
  for (const add of [
    addAccountPages,
    addListPages,
    addItemPage,
    addEditPages,
    addSharingPage,
    addFilePages,
    addOverviewPage,
    addRunPages,
    addJobPages,
  ])
    add(app);
  app.notFound(() => Promise.reject(new LabError(404, "There is no such page.")));
  app.onError((error, context) => errorPage(lab, context.var.session, asRefusal(error)));

  return async (request) => {
    const refusal = isForged(request) && new Response("Requests from other sites are refused.", { status: 403 });
    const response = refusal || (await app.fetch(request));
    for (const [name, value] of Object.entries(HEADERS))
      if (!response.headers.has(name)) response.headers.set(name, value);
    return response;
  };
}

/** What Mortise refuses of a user's request for a job. */
function asRefusal(error: Error): Error {
  const statuses = {
    UNKNOWN_ID: 404,
    PLUGIN_OFF: 404,
    FORBIDDEN: 403,
    INVALID_ARGUMENT: 400,
    INVALID_PARAMETER: 400,
  } as const;
  const status = error instanceof MortiseError && statuses[error.code as keyof typeof statuses];
  return status ? new LabError(status, status === 404 ? "There is no such job or plug-in." : error.message) : error;
}
