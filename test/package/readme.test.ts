import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { background, mortise, ROOT } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const block = (language) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "s").exec(read("README.md"))[1];

function project(files) {
  const folder = writeFiles(temporaryFolder(), { "host.mjs": block("js"), ...files });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/mortise"));
  symlinkSync(join(ROOT, "node_modules/zod"), join(folder, "node_modules/zod"));
  return folder;
}

const shows = (host, menu) => vi.waitFor(() => expect(host.output.trimEnd().split("\n").at(-1)).toBe(menu), 20_000);

test("the README's host is the minimal example, and prints what the README says", async () => {
  expect(block("js")).toBe(read("examples/minimal/host.js"));
  await shows(background(["host.mjs"], { cwd: project({ "plugins/hello.xml": block("xml") }) }), block("text").trim());
});

test("a zip that is copied in appears in the menu, and stays off after disable and a restart", async () => {
  const cwd = project({});
  cpSync(join(ROOT, "extensions/hello-world"), join(cwd, "plugins/hello-world"), { recursive: true });
  const shipped = "Menu: Hello, world! | Welcome back, ada!";
  const host = background(["host.mjs"], { cwd });
  await shows(host, shipped);
  writeFiles(cwd, { "plugins/mine.zip": codeBundle("mine", "1.0", titled('"Mine"')) });
  await shows(host, `${shipped} | Mine`);
  await mortise(cwd, "disable", "mine");
  await shows(host, shipped);
  await host.stop();
  await shows(background(["host.mjs"], { cwd }), shipped);
});
