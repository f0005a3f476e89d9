import { LazyFactory, RethrowErrorHandlerFactory } from "mortise/registry";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { fail, registryWith, titlesOf } from "../support/registries.js";
import { thrownBy } from "../support/site.js";

const mistakes = [
  ["load", () => ({ actionFactory: new LazyFactory(fail) })],
  ["prepare", () => ({ actionFactory: { prepareContext: () => fail(), getActions: () => [] } })],
  ["create", () => ({ actionFactory: { getActions: () => fail() } })],
];

describe.each(mistakes)("a throw in the %s phase", (phase, definition) => {
  test("is a fault, and the rest go on", async () => {
    const { registry, point, add, titles, faults } = registryWith();
    add("a", {}, definition());
    add("b");
    expect([titles(), titlesOf(await registry.useAsync(point).toArray())]).toEqual([["b"], ["b"]]);
    const fault = { pointId: "menu", extensionId: "a", bundleId: undefined, phase, error: new Error("boom") };
    expect(faults).toEqual([fault, fault]);
  });

  test("reaches the caller under RethrowErrorHandlerFactory", () => {
    const { add, titles, faults } = registryWith({ errorHandlerFactory: new RethrowErrorHandlerFactory() });
    add("a", {}, definition());
    expect(thrownBy(titles)).toMatchObject({
      code: "EXTENSION_FAULT",
      message: expect.stringMatching(/"a".*boom/),
      cause: new Error("boom"),
    });
    expect(faults).toHaveLength(1);
  });

  test("closes a fail-closed point, whatever its handler does", async () => {
    const { registry, point, add, titles } = registryWith({ failClosed: true, onError() {} });
    add("a", {}, definition());
    expect(thrownBy(titles).code).toBe("POINT_CLOSED");
    await expect(registry.useAsync(point).toArray()).rejects.toMatchObject({ code: "POINT_CLOSED" });
  });
});

test("whatever is thrown, the fault has an Error", () => {
  const { add, titles, faults } = registryWith();
  const values = ["text", undefined, Object.create(null)];
  for (const [index, value] of values.entries()) {
    add(`e${index}`, {
      getActions() {
        throw value;
      },
    });
  }
  titles();
  expect(faults.map(({ error }) => error instanceof Error && error.cause)).toEqual(values);
});

test("the default handler logs without flooding, and later says how much it left out", () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const { add, titles, logger } = registryWith();
  let calls = 0;
  add("same", { getActions: () => fail() });
  add("varied", { getActions: () => fail(`row ${calls++}`) });
  for (let round = 0; round < 1000; round++) titles();
  expect(logger.lines).toHaveLength(1 + 5);
  vi.advanceTimersByTime(60_000);
  titles();
  expect(logger.lines.at(-2)).toContain("999 earlier faults");
});

test("an error handler factory that fails does not hide the fault", () => {
  const { add, titles, logger } = registryWith({ errorHandlerFactory: { getErrorHandler: () => fail("handler") } });
  add("a", { getActions: () => fail() });
  expect([titles(), logger.lines]).toEqual([[], [expect.stringContaining("handler"), expect.stringContaining("boom")]]);
});

test("a promise returned to use is a fault that names useAsync, and its rejection is handled", async () => {
  const { add, titles, faults } = registryWith();
  add("a", { getActions: async () => fail() });
  add("b", { prepareContext: async () => false });
  expect(titles()).toEqual([]);
  expect(faults.map(({ error }) => error.message)).toEqual([
    expect.stringContaining("useAsync"),
    expect.stringContaining("useAsync"),
  ]);
  await new Promise(setImmediate);
});
