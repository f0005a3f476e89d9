// A use takes shortcuts once it has seen the same thing often. None may show.
import { FixedActionFactory } from "mortise";
import { expect, test } from "vitest";
import { registryWith, titlesOf } from "../support/registries.js";

function withFixed(factories, registryOptions) {
  const made = registryWith({}, registryOptions);
  const undo = Object.entries(factories).map(([id, actionFactory]) => made.add(id, {}, { actionFactory }));
  const twice = (client) => {
    const [first, second] = [1, 2].map(() => titlesOf(made.registry.use(made.point, client).toArray()));
    expect(second).toEqual(first);
    return second;
  };
  return { ...made, undo, twice };
}

test("fixed actions follow their parameters and the registry, and each caller gets an array of its own", () => {
  const [a, b] = ["a", "b"].map((title) => new FixedActionFactory({ title }));
  const { registry, point, undo, add, twice } = withFixed({ a, b });
  expect(twice()).toEqual(["a", "b"]);
  const kept = registry.use(point);
  kept.toArray().length = 0;
  expect(kept.render((_, { extension }) => extension.id)).toEqual(["a", "b"]);
  a.setParameter("title", "changed");
  expect(twice()).toEqual(["changed", "b"]);
  a.setParameter("disabled", "yes");
  expect(twice()).toEqual(["b"]);
  undo[1]();
  add("c");
  expect([twice(), titlesOf(kept.toArray())]).toEqual([["c"], ["c"]]);
});

test("a filter and a subclass still tell clients apart", () => {
  class ForStaff extends FixedActionFactory {
    prepareContext(context) {
      return context?.client === "staff";
    }
  }
  const subclassed = withFixed({ a: new ForStaff({ title: "a" }) });
  const filtered = withFixed(
    { a: new FixedActionFactory({ title: "a" }) },
    { filter: (_, client) => client === "staff" },
  );
  for (const { twice } of [subclassed, filtered]) expect([twice("staff"), twice("guest")]).toEqual([["a"], []]);
});

test("a fixed action that breaks the contract is a fault on every use", () => {
  const { twice, faults } = withFixed({ a: new FixedActionFactory({ title: "a" }), b: new FixedActionFactory({}) });
  expect([twice(), faults.map(({ extensionId }) => extensionId)]).toEqual([["a"], ["b", "b"]]);
});

test("a contract that has been compiled refuses what it did before, in the same words", () => {
  const { add, titles, faults } = registryWith();
  add("a", { getActions: ({ client }) => [{ title: client }] });
  expect(titles(1)).toEqual([]);
  for (let round = 0; round < 1100; round++) titles("fine");
  expect([titles("fine"), titles(1), faults.length]).toEqual([["fine"], [], 2]);
  expect(faults[1].error.message).toBe(faults[0].error.message);
});
