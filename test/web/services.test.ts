import { servicesOf, servicesPoint } from "mortise/web";
import { expect, test, vi } from "vitest";
import { startWebSite, webBundle, webExtension } from "../support/web.js";

function service(version, { start = "", stop = "" } = {}) {
  const code = `import probe, { trace } from "probe"; export default class { port = 1; getActions() { return [this]; }
    async start() { trace.push("start ${version}"); if (this.port < 0) throw new Error("bad port"); ${start} }
    async stop() { trace.push("stop ${version}"); ${stop} }
    dispose() { trace.push("dispose ${version}"); } }`;
  return webBundle("a", version, webExtension("s", "services", "./s.js"), { "s.js": code });
}

const states = (site) =>
  servicesOf(site.host)
    .list()
    .map(({ id, state }) => `${id} ${state}`);
const since = (site) => site.trace.splice(0);

test("a service starts with the host, and stops on disable, on update and on close, before it is disposed", async () => {
  const site = await startWebSite({ "a.zip": service("1.0") });
  expect([since(site), states(site)]).toEqual([["start 1.0"], ["s running"]]);
  for (const id of ["s", servicesPoint.id]) {
    await site.host.disable(id);
    expect([since(site), states(site)]).toEqual([["stop 1.0"], []]);
    await site.host.enable(id);
    expect(since(site)).toEqual(["start 1.0"]);
  }
  await site.change({ "a.zip": service("2.0") });
  await site.host.close();
  expect(since(site)).toEqual(["stop 1.0", "start 2.0", "dispose 1.0", "stop 2.0", "dispose 2.0"]);
});

test("it is stopped and started by hand, and stays stopped through an update", async () => {
  const site = await startWebSite({ "a.zip": service("1.0") });
  const services = servicesOf(site.host);
  expect((await services.stop("s")).state).toBe("stopped");
  await site.change({ "a.zip": service("2.0") });
  await Promise.all([services.start("s"), services.start("s")]);
  expect([site.trace, states(site)]).toEqual([["start 1.0", "stop 1.0", "dispose 1.0", "start 2.0"], ["s running"]]);
  await expect(services.stop("absent")).rejects.toMatchObject({ code: "UNKNOWN_ID" });
});

test.each([
  ['throw new Error("port in use");', "START_FAILED"],
  ["await new Promise(() => {});", "TIMEOUT"],
])("an update whose service does `%s` goes back to the old version, also after a restart", async (start, code) => {
  const site = await startWebSite({ "a.zip": service("1.0") }, { limits: { callTimeout: 100 } });
  since(site);
  await site.change({ "a.zip": service("2.0", { start }) });
  expect(since(site)).toEqual(["stop 1.0", "start 2.0", "start 1.0", "dispose 2.0"]);
  for (const _ of ["live", "restarted"]) {
    expect([site.states(), site.codes(), states(site)]).toEqual([["a.zip 1.0 active"], [code], ["s running"]]);
    await site.start();
  }
});

test("parameters that keep it from starting are refused, and it runs on with the old ones", async () => {
  const site = await startWebSite({ "a.zip": service("1.0") });
  await expect(site.host.configure("s", { port: -1 })).rejects.toMatchObject({ code: "START_FAILED" });
  expect([states(site), site.host.manager.settings.parameters.size]).toEqual([["s running"], 0]);
});

test("one that fails at start-up is failed, costs nothing else, and can be started later", async () => {
  const site = await startWebSite({
    "a.zip": service("1.0", { start: 'if (!probe.ready) throw new Error("not yet");' }),
  });
  const services = servicesOf(site.host);
  expect([services.list(), site.states()]).toMatchObject([
    [{ state: "failed", error: "not yet" }],
    ["a.zip 1.0 active"],
  ]);
  await expect(services.start("s")).rejects.toMatchObject({ code: "START_FAILED" });
  site.probe.ready = true;
  expect((await services.start("s")).state).toBe("running");
});

test("one that gets going after its deadline is stopped", async () => {
  const site = await startWebSite(
    { "a.zip": service("1.0", { start: "await new Promise((resolve) => { probe.finish = resolve; });" }) },
    { limits: { callTimeout: 50 } },
  );
  await vi.waitFor(() => expect(states(site)).toEqual(["s failed"]));
  site.probe.finish();
  await vi.waitFor(() => expect(site.trace).toEqual(["start 1.0", "stop 1.0"]));
});

test("one that never stops meets a deadline, the fault names it, and the update goes on", async () => {
  const site = await startWebSite(
    { "a.zip": service("1.0", { stop: "await new Promise(() => {});" }) },
    { limits: { callTimeout: 100 } },
  );
  await site.change({ "a.zip": service("2.0") });
  expect(site.states()).toEqual(["a.zip 2.0 active"]);
  expect(site.faults).toMatchObject([{ extensionId: "s", phase: "stop", error: { code: "TIMEOUT" } }]);
});

test("one that the host registers from code follows its switch, and stops on close", async () => {
  const site = await startWebSite();
  const action = { start: () => site.trace.push("start"), stop: () => site.trace.push("stop") };
  site.host.registry.registerExtension({
    id: "own",
    extends: servicesPoint,
    actionFactory: { getActions: () => [action] },
  });
  await vi.waitFor(() => expect(states(site)).toEqual(["own running"]));
  await site.host.disable("own");
  await site.host.enable("own");
  await site.host.close();
  expect(site.trace).toEqual(["start", "stop", "start", "stop"]);
});
