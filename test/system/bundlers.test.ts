import { expect, test } from "vitest";
import { consumer } from "../support/consumer.js";

const project = consumer();

test("the installed command knows its version", async () => {
  expect((await project.node(["node_modules/.bin/mortise", "--version"])).stdout).toMatch(/^\d+\.\d+\.\d+/);
});
