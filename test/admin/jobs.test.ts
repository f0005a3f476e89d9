import { withJobs } from "mortise/jobs";
import { expect, test, vi } from "vitest";
import { ECHO, pluginBundle, TWO_STEPS } from "../support/jobs.js";
import { startWebSite } from "../support/web.js";

const Tuned = `static configurationParameters = z.object({ size: z.number() });
  static parameters = z.object({ file: jobs.fileParameter().optional() }); ${ECHO}`;
const files = { "tools.zip": pluginBundle({ Draw: TWO_STEPS, Tuned }) };

test("a job is made, followed, aborted and deleted through the API, under its caller's name", async () => {
  const { client, api } = await startWebSite(files, withJobs({}));
  const events = (await api("GET", "/events")).body.pipeThrough(new TextDecoderStream());
  const steps = [{ shape: "circle", wait: true }, { size: 2 }];
  expect((await client.converse({ id: "Draw", steps: steps.slice(0, 1) })).forms).toHaveLength(2);
  expect((await api("POST", "/jobs", { as: "reader", body: { pluginId: "Draw", steps } })).status).toBe(403);
  expect((await api("POST", "/jobs", { body: { pluginId: "Draw", steps, owner: "root" } })).status).toBe(400);
  const { id, owner } = await client.createJob({ pluginId: "Draw", steps });
  for await (const text of events) if (text.includes("event: job")) break;
  await vi.waitFor(async () => expect((await client.getJob({ id })).log).toBe("Drawing a circle of 2\n"), 20_000);
  expect([owner, (await api("DELETE", `/jobs/${id}`)).status]).toEqual(["writer", 409]);
  await client.abortJob({ id });
  await vi.waitFor(async () => expect(await client.listJobs({ status: "ERROR", limit: 1 })).toHaveLength(1), 20_000);
  await client.deleteJob({ id });
  for (const missing of [id, "x", "99999999999"]) expect((await api("GET", `/jobs/${missing}`)).status).toBe(404);
  expect((await client.listAudit()).map(({ action }) => action)).toEqual(["delete", "abort", "run"]);
});

test("configurations are managed through the API, which takes no path on the server", async () => {
  const { client, root } = await startWebSite(files, withJobs({}));
  expect((await client.getPlugin({ id: "Tuned" })).traits.supportsConfigurations).toBe(true);
  const { id } = await client.createConfiguration({ pluginId: "Tuned", name: "Usual", parameters: { size: 1 } });
  await client.updateConfiguration({ id, basedOn: 1, parameters: { size: 2 } });
  expect((await client.getConfiguration({ id, version: 1 })).values).toEqual({ size: 1 });
  expect(await client.listConfigurations({ pluginId: "Tuned" })).toMatchObject([{ version: 2 }]);
  await client.deleteConfiguration({ id });
  expect(await client.listConfigurations()).toEqual([]);
  const parameters = { file: `${root}/plugins/tools.zip` };
  await expect(client.createJob({ pluginId: "Tuned", parameters })).rejects.toMatchObject({
    code: "INVALID_PARAMETER",
  });
});
