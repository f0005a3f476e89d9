import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { working } from "../support/bundles.js";
import { startSite } from "../support/site.js";

const bytes = working("b", "1.0");

test.each([
  ["configure", ["a.item", {}, { enabled: "false" }], '"enabled" is wrong'],
  ["configure", ["a.item", {}, { enable: false }], 'Did you mean "enabled"'],
  ["configure", ["a.item", {}, false], "options as an object"],
  ["configure", ["a.item", { width: Number.NaN }], "Parameters are"],
  ["configure", [undefined, {}], "extension's id as text"],
  ["installFile", ["b.zip", bytes, { approved: false }], 'Did you mean "approve"'],
  ["installFile", ["b.zip", bytes, { approve: "no" }], '"approve" is wrong'],
  ["installFile", ["b.zip", "text"], "Buffer or Uint8Array"],
  ["installFile", [undefined, bytes], "cannot name a bundle"],
  ["install", [{ id: "a" }], "bundle's id as text"],
  ["install", ["a", { downgrade: true }], "hash as text"],
  ["uninstall", [], "bundle's id as text"],
  ["rollback", [[null]], "bundle's id as text"],
  ["addFile", [undefined], "path as text"],
  ["addDirectory", [["plugins"]], "path as text"],
  ["addIgnore", [null], "path as text"],
  ["removeIgnore", [7], "path as text"],
  ["addURI", [undefined], "URI"],
  ["processFiles", [undefined], "processor object"],
])("%s refuses wrong arguments, and stores nothing (case %#)", async (method, given, message) => {
  const site = await startSite({ "a.zip": working("a", "1.0") });
  await expect(site.host.manager[method](...given)).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining(message),
  });
  expect([existsSync(join(site.stateDirectory, "settings.json")), readdirSync(site.directory)]).toEqual([
    false,
    ["a.zip"],
  ]);
});

test("a method can be handed to map", async () => {
  const site = await startSite({ "a.zip": working("a", "1.0"), "b.zip": bytes }, { autoInstall: false });
  await Promise.all(["a", "b"].map(site.host.install));
  expect(site.titles()).toEqual(["a 1.0", "b 1.0"]);
  await Promise.all(["a", "b"].map(site.host.disable));
  expect(site.titles()).toEqual([]);
});
