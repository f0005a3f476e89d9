import { defineExtensionPoint, Registry } from "mortise";
import { createAdminHandler } from "mortise/admin";
import { createWebHandler, PageContext } from "mortise/web";
import { expect, test } from "vitest";
import { menu, startSite } from "../support/site.js";
import { authorize } from "../support/web.js";

const actionFactory = { getActions: () => [] };

test.each([
  ["failClosed", () => defineExtensionPoint({ id: "a", action: {}, failclosed: true })],
  ["failClosed", ({ registry }) => registry.registerExtensionPoint({ id: "a", action: {}, failclosed: true })],
  ["index", ({ registry }) => registry.registerExtension({ id: "a", extends: menu, actionFactory, indx: 1 })],
  ["filter", () => new Registry({ filtre: () => false })],
  ["guard", (host) => createWebHandler(host, { gaurd: () => false })],
  ["uploadBytes", (host) => createAdminHandler(host, { authorize, uploadbytes: 1 })],
  ["hasPermission", () => new PageContext({ hasPermissions: () => true })],
])("a slip for the option %s is refused, and not ignored (%#)", async (name, call) => {
  const { host } = await startSite();
  expect(() => call(host)).toThrow(`Did you mean "${name}"?`);
});
