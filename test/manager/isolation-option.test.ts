import { expect, test } from "vitest";
import { working } from "../support/bundles.js";
import { located } from "../support/levels.js";
import { Site, startSite } from "../support/site.js";

test("a level that does not exist is refused", async () => {
  await expect(new Site().start({ isolation: "worker" })).rejects.toThrow(/isolation.*"none", "process", "sandbox"/);
});

test.for([
  ["throws", () => JSON.parse("{"), "threw"],
  ["gives nothing", () => undefined, "gave undefined"],
  ["gives another word", () => "Sandbox", "gave 'Sandbox'"],
  ["is asynchronous", () => Promise.reject(new Error("late")), "gave a promise"],
])("a bundle for which the function %s does not run, and the others do", async ([, answer, said]) => {
  const isolation = ({ id }) => (id === "a" ? answer() : "none");
  const site = await startSite({ "a.zip": working("a", "1"), "b.zip": working("b", "1") }, { isolation });
  expect(site.titles()).toEqual(["b 1"]);
  expect(site.states()).toEqual(["a.zip 1 failed", "b.zip 1 active"]);
  expect(site.problems("a")[0].message).toContain(`"isolation" function ${said}`);
});

test("a bundle whose level has changed is loaded afresh at the next update", async () => {
  let level = "none";
  const site = await startSite({ "a.zip": located("a", "1") }, { isolation: () => level });
  expect(site.titles()).toEqual(["a 1 none"]);
  level = "process";
  expect(await site.change({ "b.zip": located("b", "1") })).toMatchObject({ added: ["b"], reloaded: ["a"] });
  expect(site.titles()).toEqual(["a 1 process", "b 1 process"]);
});
