import { defineExtensionPoint } from "mortise";
import { describe, expect, test, vi } from "vitest";
import { zip } from "../support/bundles.js";
import { faultsOf, startAt, tool } from "../support/isolation.js";
import { PACKAGE_URL, run } from "../support/processes.js";
import { outcomeOf, toolFiles } from "../support/sandbox.js";
import { Site } from "../support/site.js";

const SLOW = { timeout: 60_000 };

/** They share two threads, so each has a neighbour. */
const IDS = [..."abcd"];

/** The join heeds no interrupt, takes minutes, and needs no memory. */
const CODE = `const stick = () => Array(2 ** 32 - 1).join("");
  export default {
    id: () => ID,
    call: (back) => back(),
    stick,
    stickLater: () => void setTimeout(stick, 10),
    async spin(milliseconds) { for (const end = Date.now() + milliseconds; Date.now() < end; ); },
    tick() { const again = () => setImmediate(again); again(); },
  };`;

const FILES = Object.fromEntries(
  IDS.map((id) => [`${id}.zip`, zip(toolFiles({ "index.js": CODE.replace("ID", `"${id}"`) }, { id }))]),
);

const point = defineExtensionPoint({ id: tool.id, action: {}, timeout: 8000 });
const start = (limits) => startAt("sandbox", FILES, { points: [point], limits: { syncCallTimeout: 2000, ...limits } });
const restartsOf = (site) => site.host.bundles().map(({ restarts }) => restarts);

describe.each(["use", "useAsync"])("under %s, work that cannot be interrupted", (use) => {
  test.each([
    ["in a call", "stick", /^(call|background) TIMEOUT$/],
    ["in a timer", "stickLater", /^background TIMEOUT$/],
  ])("%s ends its thread, and the neighbours are started again and not blamed", async (_, method, fault) => {
    const site = await start();
    const ids = () => site.host[use](point).call((one) => one.id());
    expect(await ids()).toEqual(IDS);
    await outcomeOf(() => site.host[use](point).one("a.tool", (one) => one[method]()));
    await new Promise((resolve) => setTimeout(resolve, 500));
    const others = async () => {
      for (const id of IDS.slice(1)) expect(await site.host[use](point).one(`${id}.tool`, (one) => one.id())).toBe(id);
    };
    await others();
    await vi.waitFor(() => expect(restartsOf(site).slice(1)).toContain(1), SLOW);
    await vi.waitFor(() => expect(site.faults).not.toEqual([]), SLOW);
    expect(await ids()).toEqual(IDS);
    expect(site.faults.map(({ bundleId }) => bundleId)).toEqual(["a"]);
    expect(faultsOf(site)[0]).toMatch(fault);
  });
});

test("calls that lead through several sandboxes of one thread, and back into the first, are answered", async () => {
  const site = await start({ syncCallTimeout: 20_000 });
  const actions = site.host.use(point).toArray();
  const chain = ([first, ...rest]) => (first ? first.id() + first.call(() => chain(rest)) : "");
  const there = [...actions, ...actions.toReversed(), ...actions];
  const expected = there.map((action) => action.id()).join("");
  expect(chain(there)).toBe(expected);
  // While the host is busy, each begins on top of a neighbour that waits for it.
  const all = IDS.map((id) => site.host.useAsync(point).one(`${id}.tool`, (one) => one.call(() => chain(actions))));
  await Promise.resolve();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
  expect(await Promise.all(all)).toEqual(IDS.map(() => IDS.join("")));
  const results = await Promise.all(
    [1, 2].map(() => site.host.useAsync(point).call((one) => one.call(() => chain(actions)))),
  );
  expect([restartsOf(site), site.faults.map(({ error }) => error.message)]).toEqual([IDS.map(() => 0), []]);
  expect(results.flat()).toEqual(Array(8).fill(IDS.join("")));
});

test("one that works hard, or always has a timer due, does not keep its neighbours waiting", async () => {
  const site = await start();
  const [first, second, ...rest] = site.host.use(point).toArray();
  second.tick();
  let isDone = false;
  const spinning = first.spin(5000).then(() => {
    isDone = true;
  });
  expect(rest.map((one) => one.id())).toEqual(IDS.slice(2));
  await Promise.all(IDS.slice(1).map((id) => site.host.useAsync(point).one(`${id}.tool`, (one) => one.id())));
  expect(isDone).toBe(false);
  await spinning;
  expect([restartsOf(site), faultsOf(site)]).toEqual([IDS.map(() => 0), []]);
});

test.each([
  ["keep no process alive, whatever their timers do", "", 1],
  ["have ended when close() has", "await host.close();", 0],
])("threads %s", async (_, last, threads) => {
  const code = `setInterval(() => console.debug("tick"), 1); export default { id: () => "a" };`;
  const { root } = new Site({ "a.zip": zip(toolFiles({ "index.js": code })) });
  const program = `import { createHost } from "${PACKAGE_URL}";
    const workers = new Set();
    process.on("worker", (worker) => workers.add(worker.on("exit", () => workers.delete(worker))));
    const points = [{ id: "${tool.id}", action: {} }];
    const host = await createHost({ directory: "plugins", watch: false, isolation: "sandbox", points, shared: { api: {} } });
    await host.install("a");
    const ids = await host.useAsync("${tool.id}").call((one) => one.id());
    ${last}
    console.log("RESULT", ids[0], workers.size);`;
  const { status, stdout } = await run(process.execPath, ["--input-type=module", "-e", program], {
    cwd: root,
    ...SLOW,
  });
  expect([status, stdout]).toEqual([0, expect.stringContaining(`RESULT a ${threads}`)]);
});
