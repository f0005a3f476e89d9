import fc from "fast-check";
import { defineExtensionPoint, MortiseError, Registry } from "mortise/registry";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { fail, registryWith, titlesOf } from "../support/registries.js";
import { thrownBy } from "../support/site.js";

describe("registering", () => {
  test("returns its undo, which does nothing the second time", () => {
    const { add, titles } = registryWith();
    const undo = add("a");
    undo();
    expect(titles()).toEqual([]);
    add("a");
    undo();
    expect(titles()).toEqual(["a"]);
  });

  test("refuses a second use of an id, and keeps the first", () => {
    const { registry, point, add, titles } = registryWith();
    add("a");
    expect(thrownBy(() => add("a", { getActions: () => [] })).code).toBe("DUPLICATE_ID");
    expect(thrownBy(() => registry.registerExtensionPoint(point)).code).toBe("DUPLICATE_ID");
    expect(titles()).toEqual(["a"]);
  });

  test("makes none of an update's changes if one is refused", () => {
    const { registry, point, add, titles } = registryWith();
    add("a");
    expect(() => registry.update({ removeExtensions: registry.extensions, addPoints: [point] })).toThrow(MortiseError);
    expect(titles()).toEqual(["a"]);
  });

  test.each([
    ["INVALID_ID", { id: "a/b" }],
    ["INVALID_ID", { extends: undefined }],
    ["INVALID_ARGUMENT", { index: Number.NaN }],
    ["INVALID_ARGUMENT", { after: "b" }],
    ["INVALID_FACTORY", { actionFactory: class {} }],
    ["INVALID_FACTORY", { rendererFactory: {} }],
  ])("gives %s for the extension %o", (code, definition) => {
    expect(thrownBy(() => registryWith().add("a", {}, definition)).code).toBe(code);
  });

  test.each([
    ["INVALID_ARGUMENT", { action: "title" }],
    ["INVALID_ARGUMENT", { timeout: 0 }],
    ["INVALID_CONTRACT", { action: { type: "objekt" } }],
    ["INVALID_CONTRACT", { action: { title: z.string() } }],
  ])("gives %s for a bad point", (code, options) => {
    expect(thrownBy(() => defineExtensionPoint({ id: "p", action: {}, ...options })).code).toBe(code);
  });

  test("lets an extension wait for its point, with a warning", () => {
    const { registry, add, logger } = registryWith();
    add("a", {}, { extends: "later" });
    expect(logger.lines).toEqual([expect.stringMatching(/^warn: "a" extends "later", which is not registered/)]);
    const undo = registry.registerExtensionPoint({ id: "later", action: {} });
    expect(titlesOf(registry.use("later"))).toEqual(["a"]);
    undo();
    expect(titlesOf(registry.use("later"))).toEqual([]);
  });

  test("names the nearest point when an unknown one is used", () => {
    expect(thrownBy(() => registryWith().registry.use("mneu"))).toMatchObject({
      code: "UNKNOWN_POINT",
      message: expect.stringContaining('"menu"'),
    });
  });

  test("tells listeners which points changed, even if one of them throws", () => {
    const { registry, add, logger } = registryWith();
    const heard = vi.fn();
    registry.on("change", () => fail());
    const undo = registry.on("change", heard);
    add("a");
    undo();
    add("b");
    expect(heard.mock.calls).toEqual([[{ pointIds: ["menu"] }]]);
    expect(logger.lines[0]).toContain("listener failed: boom");
  });

  test("disposes a shared factory once, when its last extension goes", async () => {
    const { registry, add } = registryWith();
    const actionFactory = { getActions: () => [], dispose: vi.fn() };
    const first = add("a", {}, { actionFactory });
    add("b", {}, { actionFactory });
    first();
    await new Promise(setImmediate);
    expect(actionFactory.dispose).not.toHaveBeenCalled();
    await registry.close();
    expect(actionFactory.dispose).toHaveBeenCalledOnce();
  });
});

describe("order", () => {
  test("is by index, then id, with no index last", () => {
    const { add, titles } = registryWith();
    for (const [id, index] of [["none"], ["ten", 10], ["b", 1.5], ["a", 1.5], ["minus", -1]]) add(id, {}, { index });
    expect(titles()).toEqual(["minus", "a", "b", "ten", "none"]);
  });

  test("puts before and after first, and ignores absent names", () => {
    const { add, titles } = registryWith();
    add("a", {}, { index: 1, after: ["c", "absent"] });
    add("b", {}, { index: 2 });
    add("c", {}, { index: 3 });
    add("d", {}, { index: 4, before: ["c"] });
    expect(titles()).toEqual(["b", "d", "c", "a"]);
  });

  test("reports a cycle with its path, and loses no extension", () => {
    const { add, titles, logger } = registryWith();
    for (const [id, before] of ["bc", "ca", "ab"]) add(id, {}, { before: [before] });
    expect(titles()).toEqual(["a", "b", "c"]);
    expect(logger.lines).toEqual([expect.stringContaining("a -> b -> c -> a")]);
  });

  test("never depends on the order of registration, and keeps every constraint unless there is a cycle", () => {
    const ids = [..."abcdef"];
    const neighbours = fc.subarray(ids, { maxLength: 1 });
    const one = (id) =>
      fc.record({
        id: fc.constant(id),
        index: fc.option(fc.nat(3), { nil: undefined }),
        before: neighbours,
        after: fc.oneof(fc.constant([]), neighbours),
      });
    const sort = (definitions) => {
      const { add, titles, logger } = registryWith();
      for (const definition of definitions) add(definition.id, {}, definition);
      return { sorted: titles(), cycles: logger.lines };
    };
    const property = fc.property(
      fc.tuple(...ids.map(one)),
      fc.shuffledSubarray([0, 1, 2, 3, 4, 5], { minLength: 6 }),
      (all, shuffle) => {
        const { sorted, cycles } = sort(all);
        expect(sort(shuffle.map((index) => all[index]))).toEqual({ sorted, cycles });
        expect(sorted.toSorted()).toEqual(ids);
        const pairs = all.flatMap(({ id, before, after }) => [
          ...before.map((other) => [id, other]),
          ...after.map((other) => [other, id]),
        ]);
        expect(pairs.every(([first, second]) => sorted.indexOf(first) < sorted.indexOf(second))).toBe(
          cycles.length === 0,
        );
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("merges the extensions of several points", () => {
    const { registry, point, add } = registryWith();
    registry.registerExtensionPoint({ id: "other", action: {} });
    add("third", {}, { index: 3 });
    add("first", {}, { index: 1 });
    add("second", {}, { index: 2, extends: "other" });
    expect(titlesOf(registry.use([point, "other", "menu"]))).toEqual(["first", "second", "third"]);
  });
});

describe("filters and attributes", () => {
  test("the host's filter is asked on each use, before anything is prepared", () => {
    const { add, titles } = registryWith({}, { filter: (extension, client) => extension.id.startsWith(client.tenant) });
    const prepareContext = vi.fn();
    add("north.a");
    add("south.a", { prepareContext });
    expect(titles({ tenant: "north" })).toEqual(["north.a"]);
    expect(prepareContext).not.toHaveBeenCalled();
    expect(titles({ tenant: "south" })).toEqual(["south.a"]);
  });

  test("an extension that starts out disabled is off until the switches say otherwise", () => {
    const { registry, add, titles } = registryWith();
    add("a", {}, { about: { disabled: true } });
    expect(titles()).toEqual([]);
    registry.update({ switches: () => true });
    expect(titles()).toEqual(["a"]);
  });

  test("a factory reads its extension's attributes, else its point's, until it is unregistered", () => {
    const { registry, point, add, titles } = registryWith();
    const undo = add("a", {
      getActions: (context) => [{ title: context.getAttribute("colour") }],
      prepareContext: (context) => context.setAttribute("seen", true),
    });
    const extension = registry.getExtension("a");
    registry.setAttribute(point, "colour", "red");
    expect(titles()).toEqual(["red"]);
    registry.setAttribute(extension, "colour", "blue");
    expect(titles()).toEqual(["blue"]);
    expect(registry.getAttribute(extension, "seen")).toBe(true);
    undo();
    expect(registry.getAttribute(extension, "seen")).toBeUndefined();
  });

  test("one point can be in two registries", () => {
    const { point, add } = registryWith();
    add("a");
    const other = new Registry();
    other.registerExtensionPoint(point);
    expect(other.use(point).toArray()).toEqual([]);
  });
});
