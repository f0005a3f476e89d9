import { createAdminHandler } from "mortise/admin";
import { withPostgres } from "mortise/postgres";
import { toNodeHandler } from "mortise/web";
import { expect, test } from "vitest";
import { usePostgres } from "../support/jobs.js";
import { Site } from "../support/site.js";
import { authorize, listen, sessionAt } from "../support/web.js";

const postgres = usePostgres();

test("replicas share the console's sessions, and keep those that they know while the database is away", async () => {
  const url = await postgres.createDatabase();
  const replica = async () => {
    const site = new Site();
    const host = await site.open(withPostgres({ stateDirectory: site.stateDirectory }, url));
    return sessionAt(await listen(toNodeHandler(createAdminHandler(host, { authorize }))));
  };
  const [one, other] = [await replica(), await replica()];
  const [kept, ended] = [await one.signIn(), await one.signIn()];
  await other.signOut(ended);
  expect([await other.user(kept), await one.user(ended)]).toEqual(["writer", 401]);
  await postgres.stop();
  try {
    expect([await other.user(kept), await other.user(await other.signIn("reader"))]).toEqual(["writer", "reader"]);
  } finally {
    await postgres.start();
  }
});
