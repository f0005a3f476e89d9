import { cpSync, existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { blocks, project, read } from "../support/docs.js";
import { background, mortise, ROOT } from "../support/processes.js";
import { writeFiles } from "../support/site.js";

const [host, xml, output] = ["js", "xml", "text"].flatMap((language) => blocks("README.md", language, 1));
const shows = (child, menu) => vi.waitFor(() => expect(child.output.trimEnd().split("\n").at(-1)).toBe(menu), 20_000);

test("the README's host is the minimal example, and prints what the README says", async () => {
  expect(host).toBe(read("examples/minimal/host.js"));
  await shows(
    background(["host.mjs"], { cwd: project({ "host.mjs": host, "plugins/hello.xml": xml }) }),
    output.trim(),
  );
});

test("a zip that is copied in appears in the menu, and stays off after disable and a restart", async () => {
  const cwd = project({ "host.mjs": host });
  cpSync(join(ROOT, "extensions/hello-world"), join(cwd, "plugins/hello-world"), { recursive: true });
  const shipped = "Menu: Hello, world! | Welcome back, ada!";
  const child = background(["host.mjs"], { cwd });
  await shows(child, shipped);
  writeFiles(cwd, { "plugins/mine.zip": codeBundle("mine", "1.0", titled('"Mine"')) });
  await shows(child, `${shipped} | Mine`);
  await mortise(cwd, "disable", "mine");
  await shows(child, shipped);
  await child.stop();
  await shows(background(["host.mjs"], { cwd }), shipped);
});

test("every link between the pages leads to a page and a heading", () => {
  const pages = ["README.md", "CONTRIBUTING.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];
  const anchorOf = ([, heading]) =>
    heading
      .toLowerCase()
      .replaceAll(" ", "-")
      .replace(/[^\w-]/g, "");
  const leadsSomewhere = (page, [, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    if (!existsSync(join(ROOT, target))) return false;
    return !anchor || Array.from(read(target).matchAll(/^#+ (.*)/gm), anchorOf).includes(anchor);
  };
  const broken = pages
    .filter((page) => page.endsWith(".md"))
    .flatMap((page) =>
      [...read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)]
        .filter((link) => !leadsSomewhere(page, link))
        .map(([text]) => page + text),
    );
  expect(broken).toEqual([]);
});

test("a CommonJS host, with its own copy of zod, runs the README's extension", async () => {
  const body = host.replaceAll(/^import (.*) from (.*);/gm, "const $1 = require($2);");
  const cwd = project({ "host.cjs": `(async () => {${body}})();`, "plugins/hello.xml": xml });
  await shows(background(["host.cjs"], { cwd }), output.trim());
});
