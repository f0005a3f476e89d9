import { Registry } from "mortise";
import { applyQueryFilters, withApp } from "mortise/app";
import { withPostgres } from "mortise/postgres";
import { withWeb } from "mortise/web";
import { expect, test } from "vitest";
import { menu, startSite, thrownBy } from "../support/site.js";

test("arguments that only the types forbid, and that work, are let be", async () => {
  expect(new Registry({ logger: { info() {} } }).points).toEqual([]);
  expect(withPostgres({ directory: "plugins" }, undefined, null)).toEqual({ directory: "plugins" });
  expect(withWeb({ points: new Set([menu]) }).points).toContain(menu);
  const { host } = await startSite({}, withApp({ classes: [] }));
  const filters = new Map([["name", "Ada"]]);
  expect((await applyQueryFilters(host, { filters }, undefined)).filters).toEqual(filters);
});

test("getFileByObjectKey refuses to look for nothing", async () => {
  const { host } = await startSite();
  expect(thrownBy(() => host.manager.getFileByObjectKey()).code).toBe("INVALID_ARGUMENT");
});
