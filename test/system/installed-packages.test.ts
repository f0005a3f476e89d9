import { cpSync, existsSync, mkdtempSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import AdmZip from "adm-zip";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { codeFiles, MANIFEST, manifest, titled } from "../support/bundles.js";
import { succeed } from "../support/consumer.js";
import { definition, JobSite } from "../support/jobs.js";
import { lacks, mortise } from "../support/processes.js";
import { Site, writeFiles } from "../support/site.js";

vi.setConfig({ testTimeout: 120_000, hookTimeout: 600_000 });

const root = realpathSync(mkdtempSync(join(tmpdir(), "mortise-packages-")));
afterAll(() => rmSync(root, { recursive: true, force: true }));

const npmInstall = (folder) =>
  succeed(folder, "npm", ["install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"]);

function project(name, dependencies, code, files = {}) {
  const description = JSON.stringify({ name: "bundle", dependencies });
  return writeFiles(
    join(root, name),
    codeFiles("a", "1.0", code, { files: { "package.json": description, ...files } }),
  );
}

async function command(folder, ...args) {
  const { status, stdout, stderr } = await mortise(folder, ...args);
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

/** Each puts the bundle of a folder in a site. */
const FORMS = {
  folder: (folder, site) => succeed(root, "ln", ["-s", folder, site.path("a")]),
  pack: (folder, site) => command(site.root, "pack", folder, "--out", site.path("a.zip")),
  "zip -r": (folder, site) => succeed(folder, "zip", ["-qr1", site.path("a.zip"), "."]),
  "zip -ry": (folder, site) => succeed(folder, "zip", ["-qry1", site.path("a.zip"), "."]),
};

async function siteOf(folder, form) {
  const site = new Site();
  await FORMS[form](folder, site);
  return site;
}

async function titlesOf(folder, form) {
  const site = await (await siteOf(folder, form)).start();
  const titles = site.titles();
  expect([site.problems(), site.logger.lines]).toEqual([[], []]);
  return titles;
}

describe.skipIf(lacks("zip"))("zod 3", () => {
  const dependencies = { zod: "3.23.8", "zod-to-json-schema": "3.23.5" };
  const code = `import { z } from "zod"; import { zodToJsonSchema } from "zod-to-json-schema";
    import { Worker } from "node:worker_threads"; import { once } from "node:events";
    const [kind] = await once(new Worker(new URL("work.cjs", import.meta.url)), "message");
    ${titled('zodToJsonSchema(z.string().min(2)).minLength + " " + kind')}`;
  const work = 'require("node:worker_threads").parentPort.postMessage(require("zod").string()._def.typeName);';
  const folder = project("zod", dependencies, code, { "work.cjs": work });
  beforeAll(() => npmInstall(folder));

  test.each(["folder", "pack", "zip -r"])("serves the bundle, its package and its worker: %s", async (form) => {
    expect(await titlesOf(folder, form)).toEqual(["2 ZodString"]);
  });

  test("serves a plug-in's parameters and its worker, in a job", async () => {
    const files = {
      [MANIFEST]: manifest(definition("A")),
      "index.js": `import { z } from "zod"; import { Worker } from "node:worker_threads"; import { once } from "node:events";
        export class A { static parameters = z.object({ to: z.number().int() });
          async run({ parameters }, response) {
            const [kind] = await once(new Worker(new URL("work.cjs", import.meta.url)), "message");
            response.setDone("", [parameters.to, z.string()._def.typeName, kind]);
          } }`,
    };
    const site = new JobSite();
    cpSync(folder, site.path("a"), { recursive: true });
    writeFiles(site.path("a"), files);
    await site.startJobs();
    expect((await site.run("A", { parameters: { to: "3" } })).result).toEqual([3, "ZodString", "ZodString"]);
  });

  test("keeps its hash when the packed zip is unzipped", async () => {
    const [packed, site] = [await siteOf(folder, "pack"), new Site()];
    new AdmZip(packed.path("a.zip")).extractAllTo(site.path("a"));
    await Promise.all([packed.start(), site.start()]);
    expect([site.titles(), site.host.manager.files[0].hash]).toEqual([
      ["2 ZodString"],
      packed.host.manager.files[0].hash,
    ]);
  });

  test("is installed by the command, from a zip made by hand", async () => {
    const [made, site] = [await siteOf(folder, "zip -r"), new Site()];
    await command(site.root, "install", made.path("a.zip"), "--dir", site.directory);
    expect((await site.start({ autoInstall: false })).titles()).toEqual(["2 ZodString"]);
  });

  test.each([
    ["a", true, "2 ZodString"],
    ["a.zip", true, "2 ZodString"],
    ["a", false, "undefined undefined"],
  ])("in %s, where it was there at the signing (%s), gives %s", async (name, wasThere, title) => {
    const site = name === "a" ? new Site() : await siteOf(folder, "zip -r");
    const copy = (filter) => cpSync(folder, site.path("a"), { recursive: true, filter });
    if (name === "a") copy((path) => wasThere || !path.endsWith("node_modules/zod"));
    await command(site.root, "keygen");
    await command(site.root, "sign", site.path(name));
    if (!wasThere) copy();
    await site.start({ trustedKeys: [readFileSync(join(site.root, "mortise.pub"), "utf8")] });
    expect(site.titles()).toEqual([title]);
    expect(site.logger.lines.some((line) => line.includes("asks for zod 3.23.8"))).toBe(!wasThere);
  });
});

describe.skipIf(lacks("zip"))("packages that start programs and workers", () => {
  const code = `import { transform, stop } from "esbuild"; import pino from "pino"; import { once } from "node:events";
    import { mkdtempSync, readFileSync } from "node:fs";
    const { code } = await transform("let a: number = 1", { loader: "ts" }); await stop();
    const destination = mkdtempSync(${JSON.stringify(join(root, "log-"))}) + "/log";
    const transport = pino.transport({ target: "pino-pretty", options: { destination, ignore: "time,pid,hostname", colorize: false } });
    await once(transport, "ready"); pino(transport).info("logged"); transport.end(); await once(transport, "close");
    ${titled('code + readFileSync(destination, "utf8")')}`;
  const folder = project("programs", { esbuild: "0.25.10", pino: "9.9.0", "pino-pretty": "13.1.1" }, code);
  beforeAll(() => npmInstall(folder));

  test.each(["folder", "pack", "zip -r"])("esbuild and a transport of pino run: %s", async (form) => {
    expect(await titlesOf(folder, form)).toEqual(["let a = 1;\nINFO: logged\n"]);
  });
});

describe.skipIf(lacks("zip"))("what pnpm installed", () => {
  const code = `import chalk from "chalk"; import styles from "ansi-styles"; import { z } from "zod";
    ${titled('[new chalk.Instance({ level: 1 }).hex("#f00")("x").length, typeof styles.rgbToAnsi256, z.string()._def.typeName].join()')}`;
  const folder = project("pnpm", { chalk: "4.1.2", "ansi-styles": "6.2.1", zod: "3.23.8" }, code);
  beforeAll(async () => {
    const tools = writeFiles(join(root, "tools"), { "package.json": '{ "dependencies": { "pnpm": "10.17.1" } }' });
    await npmInstall(tools);
    const pnpm = join(tools, "node_modules/pnpm/bin/pnpm.cjs");
    await succeed(folder, process.execPath, [pnpm, "install", "--ignore-scripts", "--store-dir", join(tools, "store")]);
  });

  test.each(["folder", "pack", "zip -r"])("runs, with two versions of one package: %s", async (form) => {
    expect(await titlesOf(folder, form)).toEqual(["11,function,ZodString"]);
  });

  test("is refused with the fix if the zip holds its links", async () => {
    const site = await (await siteOf(folder, "zip -ry")).start();
    expect(site.problems()).toMatchObject([
      { code: "UNSAFE_PATH", message: expect.stringMatching(/pnpm.*mortise pack/) },
    ]);
  });
});

describe.skipIf(lacks("zip"))("a member of a workspace, with a sibling and a file: link", () => {
  const code = `import sibling from "sibling"; import linked from "linked"; ${titled("sibling + linked")}`;
  const folder = project("workspace/bundle", { sibling: "*", linked: "file:../../linked" }, code);
  beforeAll(() => {
    writeFiles(root, {
      "workspace/package.json": '{ "workspaces": ["bundle", "sibling"] }',
      "workspace/sibling/package.json": '{ "name": "sibling", "version": "1.0.0", "dependencies": { "ms": "2.1.3" } }',
      "workspace/sibling/index.js": 'module.exports = require("ms")(60000);',
      "linked/package.json": '{ "name": "linked", "version": "1.0.0" }',
      "linked/index.js": 'module.exports = " linked";',
    });
    return npmInstall(dirname(folder));
  });

  test.each(["folder", "pack"])("runs: %s", async (form) => {
    expect(await titlesOf(folder, form)).toEqual(["1m linked"]);
  });

  test("is told the fix if a plain zip has lost them", async () => {
    const site = await (await siteOf(folder, "zip -r")).start();
    site.titles();
    expect(site.problems()[0].message).toMatch(/"sibling".*workspace.*mortise pack/);
  });
});

const HEADERS = join(dirname(process.execPath), "../include/node");

describe.skipIf(lacks("gcc") || process.platform !== "linux" || !existsSync(HEADERS))("a native addon", () => {
  const folder = project(
    "addon",
    { counter: "file:../counter" },
    `import next from "counter"; ${titled('"call " + next()')}`,
  );
  beforeAll(async () => {
    const counter = writeFiles(join(root, "counter"), {
      "package.json": '{ "name": "counter", "version": "1.0.0", "dependencies": { "bindings": "1.5.0" } }',
      "index.js": 'module.exports = require("bindings")("counter.node");',
      "build/Release/counter.c": `#include <node_api.h>
        static int calls;
        static napi_value next(napi_env env, napi_callback_info info) { napi_value n; napi_create_int32(env, ++calls, &n); return n; }
        NAPI_MODULE_INIT() { napi_value f; napi_create_function(env, 0, 0, next, 0, &f); return f; }`,
    });
    await succeed(join(counter, "build/Release"), "gcc", [
      "-shared",
      "-fPIC",
      "-I",
      HEADERS,
      "-o",
      "counter.node",
      "counter.c",
    ]);
    await npmInstall(counter);
    await npmInstall(folder);
  });

  test.each(["folder", "pack"])("is found by `bindings`: %s", async (form) => {
    expect(await titlesOf(folder, form)).toEqual(["call 1"]);
  });

  test("is loaded afresh by the bundle's next version", async () => {
    const site = await (await siteOf(folder, "pack")).start();
    expect([site.titles(), site.titles()]).toEqual([["call 1"], ["call 2"]]);
    writeFiles(folder, { [MANIFEST]: codeFiles("a", "2.0", "")[MANIFEST] });
    await FORMS.pack(folder, site);
    await site.host.scan();
    expect([site.states(), site.titles()]).toEqual([["a.zip 2.0 active"], ["call 1"]]);
  });
});
