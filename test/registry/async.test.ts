import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { registryWith, titlesOf } from "../support/registries.js";

const never = () => new Promise(() => {});

test("awaits each factory in order, and honours an asynchronous veto", async () => {
  const { registry, point, add } = registryWith();
  add("a", { getActions: () => setTimeout(10, [{ title: "a" }]) });
  add("b", { prepareContext: async () => false });
  add("c");
  expect(titlesOf(await registry.useAsync(point).toArray())).toEqual(["a", "c"]);
  expect(await registry.useAsync(point).render(async ({ title }) => `<${title}>`)).toEqual(["<a>", "<c>"]);
});

test("is lazy under for await", async () => {
  const { registry, point, add } = registryWith();
  const getActions = vi.fn();
  add("a");
  add("b", { getActions });
  const iterator = registry.useAsync(point).iterate();
  for await (const { title } of iterator) if (title === "a") break;
  expect([iterator.extension.id, await iterator.hasNext(), getActions.mock.calls]).toEqual(["a", false, []]);
});

test("calls to next that overlap each get their own action", async () => {
  const { registry, point, add } = registryWith();
  add("a", { getActions: async () => [{ title: "1" }, { title: "2" }] });
  add("b");
  const iterator = registry.useAsync(point).iterate();
  const results = await Promise.all([1, 2, 3, 4].map(() => iterator.next()));
  expect(results.map(({ value }) => value?.title)).toEqual(["1", "2", "b", undefined]);
});

test.each([
  ["getActions", { timeout: 20 }, {}],
  ["prepareContext", {}, { callTimeout: 20 }],
])(
  "a %s that never answers meets a deadline, and the fault names it",
  async (method, pointOptions, registryOptions) => {
    const { registry, point, add, faults } = registryWith(pointOptions, registryOptions);
    add("stuck", { [method]: never });
    add("well");
    expect(titlesOf(await registry.useAsync(point).toArray())).toEqual(["well"]);
    expect(faults).toMatchObject([
      { extensionId: "stuck", error: { code: "TIMEOUT", message: expect.stringContaining(`${method} of "stuck"`) } },
    ]);
  },
);

test("an iteration under way ends before its factories are disposed", async () => {
  const { registry, point, add } = registryWith();
  const trace = [];
  for (const id of "ab")
    add(id, {
      getActions: () => setTimeout(10).then(() => trace.push(id) && [{ title: id }]),
      dispose: () => trace.push("disposed"),
    });
  const result = registry.useAsync(point).toArray();
  await registry.close();
  expect([titlesOf(await result), trace]).toEqual([
    ["a", "b"],
    ["a", "b", "disposed", "disposed"],
  ]);
});

test("an iterator that is abandoned delays disposal only until the deadline", async () => {
  const { registry, point, add } = registryWith({}, { unloadTimeout: 20 });
  const dispose = vi.fn();
  add("a", { dispose });
  await registry.useAsync(point).iterate().next();
  await registry.close();
  expect(dispose).toHaveBeenCalledOnce();
});

test("each call has the whole deadline to itself, whether those before it were slow, quick or late", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const { registry, point, add, faults } = registryWith({ timeout: 100 });
  const after = (title, delay) => () => new Promise((resolve) => globalThis.setTimeout(resolve, delay, [{ title }]));
  for (const [id, delay] of Object.entries({ a: 90, b: 90, d: 150, e: 90 })) add(id, { getActions: after(id, delay) });
  add("c", { getActions: async () => [{ title: "c" }] });
  const result = registry.useAsync(point).toArray();
  await vi.advanceTimersByTimeAsync(375);
  expect([titlesOf(await result), faults.map(({ extensionId }) => extensionId)]).toEqual([["a", "b", "c", "e"], ["d"]]);
  expect(vi.getTimerCount()).toBe(0);
});
