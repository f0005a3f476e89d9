import { addressOf, currentLab, IDLE_MILLISECONDS, logIn, logOut, setActiveProject, tokenOf } from "lab";
import { z } from "zod";
import { type Route, route } from "./route.js";
import { sessionSchema } from "./schemas.js";

const idleSeconds = IDLE_MILLISECONDS / 1000;

export const SESSION_ROUTES: readonly Route[] = [
  route({
    method: "POST",
    path: "/session",
    summary: "Log in",
    open: true,
    created: true,
    body: z.strictObject({ login: z.string(), password: z.string(), extra: z.string().optional() }),
    result: z.object({ token: z.string() }),
    run: async ({ body, request }) => ({ token: await logIn(currentLab(), body, addressOf(request)) }),
  }),
  route({
    method: "GET",
    path: "/session",
    summary: "Keep the session alive, and tell whose it is",
    result: sessionSchema,
    run: ({ session: { user, projectId } }) => ({ user, projectId, idleSeconds }),
  }),
  route({
    method: "PATCH",
    path: "/session",
    summary: "Set the active project, or with null have none",
    body: z.strictObject({ projectId: z.int().nullable() }),
    result: sessionSchema,
    async run({ session, request, body }) {
      const projectId = body.projectId ?? undefined;
      await setActiveProject(session, tokenOf(request), projectId);
      return { user: session.user, projectId, idleSeconds };
    },
  }),
  route({
    method: "DELETE",
    path: "/session",
    summary: "Log out",
    result: z.object({}),
    run: ({ session, request }) => logOut(session.lab, tokenOf(request)).then(() => ({})),
  }),
];
