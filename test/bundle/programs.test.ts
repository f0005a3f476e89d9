import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { codeBundle, codeFiles, titled } from "../support/bundles.js";
import { startSite, writeFiles } from "../support/site.js";

const RUN = `import { spawnSync } from "node:child_process";
  const run = () => spawnSync(import.meta.dirname + "/tool", ["ran"], { argv0: "echo", encoding: "utf8" });
  ${titled("run().error?.code ?? run().stdout.trim()")}`;

describe.skipIf(process.platform === "win32")("a program", () => {
  test.each([
    ["script", "#!/bin/sh\necho $1"],
    ["binary", process.platform === "win32" ? "" : readFileSync("/bin/echo")],
  ])("that is a %s runs from a zip that has no executable bits", async (_, tool) => {
    expect((await startSite({ "a.zip": codeBundle("a", "1.0", RUN, { files: { tool } }) })).titles()).toEqual(["ran"]);
  });

  test("runs from a folder that an earlier release unpacked without the bit", async () => {
    const site = await startSite({ "a.zip": codeBundle("a", "1.0", RUN, { files: { tool: "#!/bin/sh\necho $1" } }) });
    site.titles();
    const folder = join(site.stateDirectory, "cache/unpacked", site.host.manager.files[0].hash);
    const { programs: _, ...check } = JSON.parse(readFileSync(`${folder}.checked`, "utf8"));
    writeFileSync(`${folder}.checked`, JSON.stringify(check));
    chmodSync(join(folder, "tool"), 0o644);
    expect((await site.start()).titles()).toEqual(["ran"]);
  });

  test("with no header runs after chmod +x in its folder, under the same hash", async () => {
    const site = await startSite({ a: codeFiles("a", "1.0", RUN, { files: { tool: "echo $1" } }) });
    const [{ hash }] = site.host.manager.files;
    expect(site.titles()).toEqual(["EACCES"]);
    chmodSync(site.path("a/tool"), 0o755);
    await site.host.scan();
    expect([site.titles(), site.host.manager.files[0].hash]).toEqual([["ran"], hash]);
  });
});

describe.each([
  [
    "a worker",
    'import { Worker } from "node:worker_threads"; const start = (url) => new Worker(url);',
    "worker_threads",
  ],
  [
    "a forked child",
    'import { fork } from "node:child_process"; const start = (url) => fork(url, { execArgv: [] });',
    "",
  ],
])("%s", (_, head, threads) => {
  const send = threads ? 'process.getBuiltinModule("worker_threads").parentPort.postMessage' : "process.send";
  const code = `${head} import { once } from "node:events";
    const [title] = await once(start(new URL("work.js", import.meta.url)), "message"); ${titled("title")}`;
  const answer = `${send}(z.string().parse("zod") + " " + typeof createHost);`;

  test.each([
    ["an ES module", "commonjs", 'import { z } from "zod"; import { createHost } from "mortise";'],
    ["CommonJS", "module", 'const { z } = require("zod"); const { createHost } = require("mortise");'],
  ])(
    "that is %s gets the host's zod and mortise, whatever lies above the state directory",
    async (_, type, imports) => {
      const site = await startSite();
      writeFiles(site.root, { "package.json": JSON.stringify({ type }), "node_modules/zod/index.js": "throw 1" });
      await site.change({ "a.zip": codeBundle("a", "1.0", code, { files: { "work.js": imports + answer } }) });
      expect([site.problems(), site.titles()]).toEqual([[], ["zod function"]]);
      expect((await site.start()).titles()).toEqual(["zod function"]);
    },
    30_000,
  );
});
