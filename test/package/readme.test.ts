import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { background, mortise, ROOT, run } from "../support/processes.js";
import { temporaryFolder, writeFiles } from "../support/site.js";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const block = (language, page = "README.md") => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "s").exec(read(page))[1];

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

test("the web guide's host serves a page with the tour's menu", async () => {
  const code = block("js", "docs/web.md").replace(
    '"127.0.0.1"',
    '"127.0.0.1", function () { console.log(this.address().port); }',
  );
  const cwd = project({ "host.mjs": code });
  cpSync(join(ROOT, "extensions/web-tour"), join(cwd, "plugins/web-tour"), { recursive: true });
  const host = background(["host.mjs"], { cwd, env: { PORT: "0", MORTISE_ADMIN_TOKEN: "token" } });
  const [port] = await vi.waitFor(() => /^\d+$/m.exec(host.output).slice(), 20_000);
  const text = async (path) => (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  expect([await text("/"), await text("/extensions/web-tour/Clock.servlet")]).toEqual([
    expect.stringContaining("Ask the clock"),
    expect.stringContaining("ticks"),
  ]);
});

test("the plug-in guide's plug-ins run from the command and from its host", async () => {
  const [count, draw, host] = Array.from(read("docs/plugins.md").matchAll(/```js\n(.*?)```/gs), ([, code]) => code);
  const xml = block("xml", "docs/plugins.md");
  const cwd = project({
    "host.mjs": host,
    "plugins/count/META-INF/extensions.xml": xml,
    "plugins/count/count.js": count,
    "plugins/draw/META-INF/extensions.xml": xml.replaceAll("Count", "Draw"),
    "plugins/draw/count.js": draw,
  });
  expect((await mortise(cwd, "run", "Draw", "-p", "shape=circle", "-p", "radius=2")).stdout).toBe("A circle of 2\n");
  expect(await run(process.execPath, ["host.mjs"], { cwd })).toMatchObject({ status: 0, stdout: "Counted to 5\n" });
});
