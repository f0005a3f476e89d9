import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { codeBundle, needs, titled } from "../support/bundles.js";
import { startSite } from "../support/site.js";

/** `wanted` is like "b c?", where "?" marks an optional one. Its title lists the bundles that it could import. */
function bundle(id, wanted = "", { version = "1.0", range = "*", guarded = true } = {}) {
  const others = wanted.match(/\w\??/g) ?? [];
  const load = (other) => `seen.push(require("${other[0]}").id);`;
  const code = `export const id = "${id}"; const seen = [];
    ${others.map((other) => (guarded ? `try { ${load(other)} } catch {}` : load(other))).join("\n")}
    ${titled(`"${id}:" + seen.join("")`)}`;
  const requires = others.map((other) => needs(other[0], range, other.endsWith("?")).requires).join("");
  return codeBundle(id, version, code, { requires });
}

const filesOf = (graph) =>
  Object.fromEntries(Object.entries(graph).map(([id, wanted]) => [`${id}.zip`, bundle(id, wanted)]));

describe("a cycle with an optional requirement", () => {
  test.each([
    ["both are optional", { a: "b?", b: "a?" }, ["a:b", "b:"], "b -> a -> b"],
    ["the first is optional", { a: "b?", b: "a" }, ["a:", "b:a"], "a -> b -> a"],
    ["the second is optional", { a: "b", b: "a?" }, ["a:b", "b:"], "b -> a -> b"],
    [
      "it is long and mixed",
      { a: "b?", b: "c?", c: "d", d: "a" },
      ["a:b", "b:", "c:d", "d:a"],
      "b -> c -> d -> a -> b",
    ],
    ["another bundle requires one of it", { a: "c", b: "c?", c: "b?" }, ["a:c", "b:c", "c:"], "c -> b -> c"],
  ])("runs every bundle and leaves one import out, with a warning, when %s", async (_, graph, titles, path) => {
    const site = await startSite(filesOf(graph));
    expect(site.titles()).toEqual(titles);
    expect(site.problems()).toMatchObject([
      { code: "REQUIREMENT_CYCLE", severity: "warning", line: 2, message: expect.stringContaining(path) },
    ]);
    expect(site.problems(path[0])).toHaveLength(1);
  });

  test("does not unblock a cycle of mandatory ones beside it", async () => {
    const site = await startSite(filesOf({ a: "b?", b: "c a?", c: "b" }));
    expect([site.titles(), site.states()]).toEqual([
      ["a:"],
      ["a.zip 1.0 active", "b.zip 1.0 blocked", "c.zip 1.0 blocked"],
    ]);
  });

  test("is none if one of its versions does not fit", async () => {
    const site = await startSite({ "a.zip": bundle("a", "b?", { range: "^2" }), "b.zip": bundle("b", "a?") });
    expect([site.titles(), site.codes()]).toEqual([["a:", "b:a"], ["REQUIREMENT_UNMET"]]);
  });

  test("can be closed by an update, and gives the import back when it is opened", async () => {
    const site = await startSite(filesOf({ a: "", b: "a?" }));
    await site.change({ "a.zip": bundle("a", "b?", { version: "2.0" }) });
    expect(site.titles()).toEqual(["a:b", "b:"]);
    await site.change({ "a.zip": bundle("a", "", { version: "3.0" }) });
    expect([site.titles(), site.problems()]).toEqual([["a:", "b:a"], []]);
  });

  test("cannot be closed by an update that takes away an import which a running bundle fails without", async () => {
    const site = await startSite({ "a.zip": bundle("a"), "b.zip": bundle("b", "a?", { guarded: false }) });
    await site.change({ "a.zip": bundle("a", "b?", { version: "2.0" }) });
    for (const _ of ["live", "restarted"]) {
      expect([site.titles(), site.codes()]).toEqual([["a:", "b:a"], ["BREAKS_DEPENDENT"]]);
      expect(site.problems()[0].message).toContain("requires this one in turn");
      await site.start();
    }
  });

  test("gives the same imports in whatever order the bundles came, and loses none without a warning", async () => {
    const ids = ["a", "b", "c", "d"];
    const wanted = (id) => fc.subarray(ids.filter((other) => other !== id).map((other) => `${other}?`));
    const graphs = fc.record(Object.fromEntries(ids.map((id) => [id, wanted(id).map((list) => list.join(" "))])));
    const property = fc.asyncProperty(graphs, fc.shuffledSubarray(ids, { minLength: 4 }), async (graph, order) => {
      const site = await startSite();
      for (const id of order) await site.change(filesOf({ [id]: graph[id] }));
      const titles = site.titles();
      expect(titles.map((title) => title.length - 2 + site.problems(title[0]).length)).toEqual(
        ids.map((id) => graph[id].split("?").length - 1),
      );
      expect((await startSite(filesOf(graph))).titles()).toEqual(titles);
    });
    await fc.assert(property, { seed: 12, numRuns: 10 });
  });
});
