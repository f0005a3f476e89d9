import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { namesOf, startLab } from "../support/lab.js";
import { lockSqlite } from "../support/sqlite-lock.js";

test("while another process has the lab's write lock for 8 s, pages are served, and what is saved is kept", async () => {
  const lab = await startLab();
  const user = await lab.addUser("someone");
  const unlock = await lockSqlite(join(lab.root, ".lab/lab.sqlite"));
  const saving = Promise.all([user.create("sample", { name: "During" }), lab.loggedIn("someone")]);
  let served = 0;
  for (const end = performance.now() + 8000; performance.now() < end; served++) {
    expect(await namesOf(user.api.samples.list())).toEqual([]);
    await sleep(100);
  }
  await unlock();
  await saving;
  await user.create("sample", { name: "After" });
  await lab.server.stop("SIGKILL");
  const again = await (await lab.launch()).loggedIn("someone");
  expect((await namesOf(again.api.samples.list())).sort()).toEqual(["After", "During"]);
  expect(served).toBeGreaterThan(10);
});
