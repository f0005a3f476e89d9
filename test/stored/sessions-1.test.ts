import { expect, onTestFinished, test, vi } from "vitest";
import { read } from "../support/docs.js";
import { writeFiles } from "../support/site.js";
import { startWebSite } from "../support/web.js";

test("a session of format 1 still lets its cookie in", async () => {
  const stored = read("test/stored/sessions-1/sessions.json");
  const [{ expires }] = Object.values(JSON.parse(stored).sessions);
  vi.useFakeTimers({ toFake: ["Date"], now: expires - 1000 });
  onTestFinished(() => vi.useRealTimers());
  const site = await startWebSite();
  writeFiles(site.stateDirectory, { "sessions.json": stored });
  const cookie = read("test/stored/sessions-1/cookie.txt").trim();
  const response = await site.api("GET", "/session", { as: "", headers: { cookie } });
  expect(await response.json()).toEqual({ user: "writer", permission: "write", canSignOut: true });
});
