import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { background, mortise, ROOT } from "../support/processes.js";
import { Site, writeFiles } from "../support/site.js";

const PLACES = {
  "while loading": (code) => `${code}\n${titled('"a"')}`,
  "in a constructor": (code) => titled('"a"', `constructor() { ${code} }`),
  "after a top-level await": (code) => `await new Promise((go) => setTimeout(go, 10)); ${code}\n${titled('"a"')}`,
  "in a timer": (code) => `setTimeout(() => { ${code} }, 50);\n${titled('"a"')}`,
  "in a promise": (code) => `Promise.resolve().then(() => { ${code} });\n${titled('"a"')}`,
};

function siteWith(code) {
  const site = new Site();
  writeFiles(site.root, { "a.zip": codeBundle("a", "1.0", code) });
  return site;
}

async function expectRefusal(code, reason, timeout = "20") {
  const { status, stdout } = await mortise(siteWith(code).root, "validate", "a.zip", "--json", "--timeout", timeout);
  const message = expect.stringMatching(reason);
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    { id: "a", valid: false, problems: expect.arrayContaining([expect.objectContaining({ message })]) },
  ]);
}

test.each(Object.keys(PLACES))("validate fails on a bundle that exits with 0 %s", (place) =>
  expectRefusal(PLACES[place]('console.log("bye"); process.exit(0);'), /process\.exit/),
);

test.each(Object.keys(PLACES))("validate fails on a bundle that loops %s", (place) =>
  expectRefusal(PLACES[place]("for (;;);"), /loop/, "1"),
);

test.each([
  ['Promise.reject(new Error("no key"));', /rejected: no key, at index.js:1/],
  ['Promise.reject("no stack");', /rejected: no stack/],
  ['import { readFile } from "node:fs/promises"; readFile("absent");', /rejected: ENOENT/],
  ['setInterval(() => { throw new Error("tick"); }, 10);', /timer.*tick/],
  ["setTimeout(() => process.exit(3), 50);", /process\.exit\(3\) at index.js:1/],
  ['process.kill(process.pid, "SIGKILL");', /SIGKILL/],
])("validate gives the reason for %s", (code, reason) => expectRefusal(PLACES["while loading"](code), reason));

test("validate fails on a top-level await that never ends", () =>
  expectRefusal(PLACES["while loading"]("await new Promise(() => {});"), /await/, "1"));

test("a bundle that keeps a timer, and whose clean-up loops, is valid", async () => {
  const site = siteWith(`setInterval(() => {}, 10); ${titled('"a"', "dispose() { for (;;); }")}`);
  expect(await mortise(site.root, "validate", "a.zip")).toMatchObject({ status: 0 });
});

test("install refuses a bundle that exits, and leaves the folder as it was", async () => {
  const site = siteWith(PLACES["in a timer"]("process.exit(0);"));
  const { status, stderr } = await mortise(site.root, "install", "a.zip");
  expect([status, stderr, readdirSync(site.directory)]).toEqual([1, expect.stringContaining("process.exit"), []]);
});

test.each(["SIGINT", "SIGKILL"])("a bundle's loop does not outlive a validate that gets %s", async (signal) => {
  const loop = 'import fs from "node:fs"; fs.writeFileSync("looping", ""); for (;;);';
  const site = siteWith(PLACES["while loading"](loop));
  const command = background([`${ROOT}dist/cli/main.js`, "validate", "a.zip", "--timeout", "600"], { cwd: site.root });
  await expect.poll(() => existsSync(join(site.root, "looping")), { timeout: 20_000 }).toBe(true);
  // This waits for the output to close, and the child holds that too.
  expect(await command.stop(signal)).toBe(signal === "SIGINT" ? 130 : null);
});
