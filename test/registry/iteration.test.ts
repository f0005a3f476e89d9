import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { fail, registryWith, titlesOf } from "../support/registries.js";
import { thrownBy } from "../support/site.js";

describe("iteration", () => {
  test("does not call getActions of extensions that it never reaches", () => {
    const { registry, point, add } = registryWith();
    const later = { prepareContext: vi.fn(), getActions: vi.fn() };
    add("a");
    add("b", later);
    const [first] = registry.use(point);
    expect(first.title).toBe("a");
    expect(later.prepareContext).toHaveBeenCalledOnce();
    expect(later.getActions).not.toHaveBeenCalled();
  });

  test("prepares once and creates each time, so that one invoker serves every row", () => {
    const { registry, point, add } = registryWith();
    const prepareContext = vi.fn();
    add("a", { prepareContext, getActions: ({ client }) => [{ title: client.row }] });
    const client = {};
    const invoker = registry.use(point, client);
    expect(["x", "y"].map((row) => Object.assign(client, { row }) && invoker.toArray())).toEqual([
      [{ title: "x" }],
      [{ title: "y" }],
    ]);
    expect(prepareContext).toHaveBeenCalledOnce();
  });

  test("passes over a veto, null, undefined and an empty array without a fault", () => {
    const { add, titles, faults } = registryWith();
    add("a", { prepareContext: () => false });
    for (const [id, result] of [["b", null], ["c"], ["d", []]]) add(id, { getActions: () => result });
    add("e");
    expect([titles(), faults]).toEqual([["e"], []]);
  });

  test("hasNext looks ahead without moving the current extension", () => {
    const { registry, point, add } = registryWith();
    add("a");
    add("b");
    const iterator = registry.use(point).iterate();
    expect([iterator.hasNext(), iterator.hasNext(), iterator.extension]).toEqual([true, true, undefined]);
    iterator.next();
    expect([iterator.hasNext(), iterator.extension.id, iterator.point]).toEqual([true, "a", point]);
    expect(iterator.next()).toEqual({ done: false, value: { title: "b" } });
    expect([iterator.hasNext(), iterator.next().done]).toEqual([false, true]);
  });

  test.each(["removed", "disabled"])("skips and repeats nothing when an extension is %s midway", (how) => {
    const { registry, point, add, titles } = registryWith();
    const undo = ["a", "b", "c", "d"].map((id) => add(id));
    const seen = [];
    for (const { title } of registry.use(point)) {
      seen.push(title);
      if (title !== "b") continue;
      if (how === "removed") for (const index of [0, 2]) undo[index]();
      else registry.update({ switches: ({ id }) => id !== "a" && id !== "c" });
    }
    expect([seen, titles()]).toEqual([[..."abcd"], [..."bd"]]);
  });

  test("an invoker kept over a change to its point prepares again, and only then", () => {
    const { registry, point, add } = registryWith();
    const prepareContext = vi.fn();
    add("a", { prepareContext });
    const invoker = registry.use(point);
    registry.registerExtensionPoint({ id: "unrelated", action: {} });
    expect([titlesOf(invoker), prepareContext.mock.calls.length]).toEqual([["a"], 1]);
    add("b");
    expect([titlesOf(invoker), prepareContext.mock.calls.length]).toEqual([["a", "b"], 2]);
  });

  test("an iterator kept across an await goes on with a replaced extension's new version, never a disposed one", async () => {
    const { registry, point, add } = registryWith();
    const old = { getActions: vi.fn() };
    add("a");
    const undo = [add("b", old), add("c", old)];
    const iterator = registry.use(point).iterate();
    iterator.next();
    for (const remove of undo) remove();
    add("b");
    await new Promise(setImmediate);
    expect(titlesOf(iterator)).toEqual(["b"]);
    expect(old.getActions).not.toHaveBeenCalled();
  });
});

describe("contracts", () => {
  class Item {
    title = "item";
  }
  const contracts = [
    ["zod schema", z.object({ title: z.string(), width: z.number().default(3) })],
    ["class", Item],
    [
      "JSON Schema",
      { type: "object", properties: { title: { type: "string" }, width: { default: 3 } }, required: ["title"] },
    ],
  ];

  test.each(contracts)("a %s passes the action itself through", (_, action) => {
    const { registry, point, add } = registryWith({ action });
    const item = Object.assign(new Item(), { extra: 1 });
    add("a", { getActions: () => [item] });
    expect(registry.use(point).toArray()[0]).toBe(item);
    expect({ ...item }).toEqual({ title: "item", extra: 1 });
  });

  test.each(contracts)("one action that breaks a %s discards all of that call's", (_, action) => {
    const { add, titles, faults } = registryWith({ action });
    add("a", { getActions: () => [new Item(), { title: 5 }] });
    add("b", { getActions: () => [new Item()] });
    expect(titles()).toEqual(["item"]);
    expect(faults).toMatchObject([
      { extensionId: "a", phase: "create", action: { title: 5 }, error: { code: "INVALID_ACTION" } },
    ]);
  });

  test("an array that was returned last time is not checked again", () => {
    const check = vi.fn(() => true);
    const { add, titles } = registryWith({ action: z.custom(check) });
    const kept = [{ title: "kept" }];
    add("a", { getActions: () => kept });
    add("b");
    titles();
    titles();
    expect(titlesOf(check.mock.calls.flat())).toEqual(["kept", "b", "b"]);
  });

  test("an action that is not in an array is a fault that says so", () => {
    const { add, titles, faults } = registryWith();
    add("a", { getActions: () => ({ title: "a" }) });
    expect([titles(), faults[0].error.message]).toEqual([[], expect.stringContaining("[action]")]);
  });
});

describe("rendering", () => {
  const rendererFactory = (mark, more = {}) => ({
    getRenderer: () => ({ render: ({ title }) => mark + title }),
    ...more,
  });

  test("gives each result, and leaves out an action that the renderer throws on", () => {
    const { registry, point, add, faults } = registryWith();
    for (const id of "abc") add(id);
    expect(registry.use(point).render(({ title }) => (title === "b" ? fail() : `<${title}>`))).toEqual(["<a>", "<c>"]);
    expect(faults).toMatchObject([{ extensionId: "b", phase: "render", action: { title: "b" } }]);
  });

  test.each([
    [false, ["point:a", "point:b"]],
    [true, ["point:a", "own:b"]],
  ])("with allowRendererOverride %s gives %o", (allowRendererOverride, expected) => {
    const { registry, point, add, logger } = registryWith({
      rendererFactory: rendererFactory("point:"),
      allowRendererOverride,
    });
    add("a");
    add("b", {}, { rendererFactory: rendererFactory("own:") });
    expect(registry.use(point).renderDefault()).toEqual(expected);
    expect(logger.lines).toHaveLength(allowRendererOverride ? 0 : 1);
  });

  test("prepares a renderer factory once for each use, and it cannot veto", () => {
    const prepareContext = vi.fn(() => false);
    const { registry, point, add } = registryWith({ rendererFactory: rendererFactory("-", { prepareContext }) });
    add("a");
    add("b");
    const iterator = registry.use(point).iterate();
    expect(Array.from(iterator, (action) => iterator.renderer.render(action))).toEqual(["-a", "-b"]);
    expect(prepareContext).toHaveBeenCalledOnce();
  });

  test("with no renderer at all is a fault", () => {
    const { registry, point, add, faults } = registryWith();
    add("a");
    expect([registry.use(point).renderDefault(), faults[0].error.code]).toEqual([[], "NO_RENDERER"]);
  });
});

test("setError goes to the error handler, and clearError forgets it", () => {
  const onError = vi.fn();
  const { registry, point, add } = registryWith({ onError });
  add("a");
  const iterator = registry.use(point).iterate();
  expect(thrownBy(() => iterator.setError(new Error())).code).toBe("INVALID_ARGUMENT");
  iterator.next();
  iterator.setError(new Error("boom"), "Saving");
  expect(onError.mock.calls).toMatchObject([
    [{ phase: "use", action: { title: "a" }, error: { message: "Saving: boom" } }],
  ]);
  expect(registry.getFault(iterator.extension).phase).toBe("use");
  iterator.clearError();
  expect(registry.getFault(iterator.extension)).toBeUndefined();
});
