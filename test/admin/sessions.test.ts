import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createAdminHandler } from "mortise/admin";
import { originalRequest, toNodeHandler } from "mortise/web";
import { expect, onTestFinished, test, vi } from "vitest";
import { Site, writeFiles } from "../support/site.js";
import { authorize, listen, sessionAt } from "../support/web.js";

const serve = async (site, options = { authorize }) =>
  sessionAt(await listen(toNodeHandler(createAdminHandler(await site.open(), options))));

test("hosts on one state directory share sign-ins and sign-outs, and store neither token nor cookie", async () => {
  const site = new Site();
  const [one, other] = [await serve(site), await serve(site)];
  const [first, second] = await Promise.all([one.signIn(), other.signIn("reader")]);
  expect([await other.user(first), await one.user(second)]).toEqual(["writer", "reader"]);
  const stored = readFileSync(join(site.stateDirectory, "sessions.json"), "utf8");
  for (const { sealed } of Object.values(JSON.parse(stored).sessions))
    expect(String(Buffer.from(sealed, "base64url"))).not.toContain("Bearer");
  for (const secret of ["writer", first.split("=")[1]]) expect(stored).not.toContain(secret);
  await other.signOut(first);
  expect([await one.user(first), await one.user(second)]).toEqual([401, "reader"]);
});

test("a session ends after 12 hours, and is then dropped from the store", async () => {
  const site = new Site();
  const server = await serve(site);
  const cookie = await server.signIn();
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 12 * 3_600_000 });
  onTestFinished(() => vi.useRealTimers());
  expect(await server.user(cookie)).toBe(401);
  await server.signIn();
  const { sessions } = JSON.parse(readFileSync(join(site.stateDirectory, "sessions.json"), "utf8"));
  expect(Object.keys(sessions)).toHaveLength(1);
});

test("while the sessions cannot be stored, signing in and out works in the one process, with a warning", async () => {
  const site = new Site();
  const server = await serve(site);
  const earlier = await server.signIn("reader");
  writeFiles(site.stateDirectory, { "sessions.json": "damaged" });
  const later = await server.signIn();
  expect([await server.user(earlier), await server.user(later)]).toEqual(["reader", "writer"]);
  expect(site.logger.lines).toEqual([expect.stringMatching(/in this process only.*sessions\.json/)]);
  for (const cookie of [earlier, later]) await server.signOut(cookie);
  expect([await server.user(earlier), await server.user(later)]).toEqual([401, 401]);
});

test("with a session, authorize still has the server's own request", async () => {
  const server = await serve(new Site(), {
    authorize: (request) => authorize(request) && { user: originalRequest(request).method, permission: "read" },
  });
  expect(await server.user(await server.signIn())).toBe("GET");
});
