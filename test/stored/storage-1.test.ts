// storage-1/ is what one bundle left in a state directory, and in PostgreSQL. It must never be edited.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { withPostgres } from "mortise/postgres";
import { expect, test } from "vitest";
import { usePostgres } from "../support/jobs.js";
import { ROOT } from "../support/processes.js";
import { Site } from "../support/site.js";

const stored = (path) => join(ROOT, "test/stored/storage-1", path);
const postgres = usePostgres();

async function expectWhole(site, options) {
  cpSync(stored("plugins"), site.directory, { recursive: true });
  const bundle = (await site.start(options)).host.manager.getBundle("ledger");
  const { storage } = bundle;
  expect([await storage.list(), await storage.get("runs"), await storage.scopes()]).toEqual([["runs"], 1, ["acme"]]);
  expect(await storage.scope("acme").get("order/å")).toEqual({ items: ["tea"], paid: null });
  expect(await storage.update("runs", (runs) => runs + 1)).toBe(2);
  return bundle;
}

test("data/ of format 1 keeps its values and files, and its migration does not run again", async () => {
  const site = new Site();
  cpSync(stored("state"), site.stateDirectory, { recursive: true });
  const { dataDirectory } = await expectWhole(site);
  expect(readFileSync(join(dataDirectory, "note.txt"), "utf8")).toBe("kept\n");
});

test("so do the storage tables of format 1", async () => {
  const url = await postgres.createDatabase();
  await postgres.query(url, readFileSync(stored("postgres.sql"), "utf8"));
  await expectWhole(new Site(), withPostgres({}, url));
});
