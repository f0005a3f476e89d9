import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { codeBundle, needs, titled } from "../support/bundles.js";
import { pluginBundle, running } from "../support/jobs.js";
import { asking, located, WHERE } from "../support/levels.js";
import { background, mortise, ROOT } from "../support/processes.js";
import { Site, startSite, writeFiles } from "../support/site.js";

/** Says, by failing, whether it was loaded in the command's processes, in one of its own, or in a sandbox. */
const PLACE = `(globalThis.process?.versions?.v8 === undefined ? "a sandbox" : /cli/.test(process.argv[1]) ? "the command" : "its own process")`;
const telling = (id, version = "1") => codeBundle(id, version, `throw new Error("loaded in " + ${PLACE});`);
const placeOf = async (site, ...args) => {
  const { stdout, stderr } = await mortise(site.root, ...args);
  return /loaded in (a sandbox|the command|its own process)/.exec(stdout + stderr)?.[1];
};

async function stopped(files, options) {
  const site = await startSite(files, options);
  await site.host.close();
  writeFiles(site.root, { "a.zip": telling("a", "2"), "new.zip": telling("new") });
  return site;
}

describe("with no config, a bundle is tried", () => {
  test("at the host's level, which --isolation can raise and not lower", async () => {
    const site = await stopped({}, { isolation: "process" });
    expect(await placeOf(site, "install", "new.zip")).toBe("its own process");
    expect(await placeOf(site, "validate", "new.zip", "--isolation", "none")).toBe("its own process");
    expect(await placeOf(site, "validate", "new.zip", "--isolation", "sandbox")).toBe("a sandbox");
    await site.start({});
    expect(await placeOf(site, "validate", "new.zip")).toBe("the command");
  });

  test("at the level that an administrator chose for its id", async () => {
    const site = await stopped({ "a.zip": located("a", "1") });
    expect((await mortise(site.root, "isolate", "a", "process")).stdout).toBe("Set the isolation of a to process.\n");
    expect([await placeOf(site, "install", "a.zip"), await placeOf(site, "install", "new.zip")]).toEqual([
      "its own process",
      "the command",
    ]);
  });

  test("at what the host's function gave, and otherwise in a sandbox or not at all", async () => {
    const site = await stopped(
      { "a.zip": located("a", "1") },
      { isolation: ({ id }) => (id === "a" ? "none" : "process") },
    );
    expect(await placeOf(site, "validate", "a.zip")).toBe("the command");
    expect((await mortise(site.root, "validate", "new.zip")).stdout).toMatch(/loaded in a sandbox.*add --config/s);
    expect(await placeOf(site, "install", "new.zip")).toBeUndefined();
    expect(existsSync(site.path("new.zip"))).toBe(true);
    writeFiles(site.root, { "mortise.config.mjs": 'export default { isolation: () => "process" };' });
    expect(await placeOf(site, "validate", "new.zip")).toBe("its own process");
  });

  test("in a sandbox if the host's record is damaged, and nowhere if the administrators' levels are", async () => {
    const site = await stopped({}, { isolation: "process" });
    writeFileSync(join(site.stateDirectory, "levels.json"), "{");
    expect(await placeOf(site, "validate", "new.zip")).toBe("a sandbox");
    writeFileSync(join(site.stateDirectory, "isolation.json"), "{");
    const { status, stderr } = await mortise(site.root, "validate", "new.zip");
    expect([status, stderr]).toEqual([1, expect.stringMatching(/STATE_DAMAGED.*isolation\.json/)]);
  });
});

test("install lists a sandboxed file's permissions and runs none of it, until it is approved", async () => {
  const site = await startSite({}, { isolation: "sandbox", watch: true });
  writeFiles(site.root, { "a.xml": asking("a", "1", "<network>a.example</network>"), "new.zip": telling("new") });
  expect(await placeOf(site, "install", "new.zip")).toBeUndefined();
  const { stdout } = await mortise(site.root, "install", "a.xml");
  expect(stdout).toMatch(/a 1 is in the folder, and waits for approval.*Asks to +connect to a\.example/s);
  expect(site.titles()).toEqual([]);
  expect((await mortise(site.root, .../mortise (install .*)/.exec(stdout)[1].split(" "))).stdout).toBe(
    "Installed a 1.\n",
  );
  expect(site.titles()).toEqual(["a 1"]);

  site.write({ "a.xml": asking("a", "2", "<network>a.example</network><storage/>") });
  const listed = /Asks to +store data\n +May already +connect to a\.example/;
  expect((await mortise(site.root, "show", "a")).stdout).toMatch(listed);
  await site.host.close();
  expect((await mortise(site.root, "show", "a")).stdout).toMatch(listed);
});

describe("isolate", () => {
  test("moves a running host's bundle, is audited, and list then gives its level and memory", async () => {
    const site = await startSite({ "a.zip": located("a", "1"), "b.zip": located("b", "1") }, { watch: true });
    expect((await mortise(site.root, "isolate", "a", "process")).status).toBe(0);
    expect(site.titles()).toEqual(["a 1 process", "b 1 none"]);
    const { entries } = JSON.parse(readFileSync(join(site.stateDirectory, "audit.json"), "utf8"));
    expect(entries).toMatchObject([{ action: "isolate", target: "a", detail: "process" }]);
    await vi.waitFor(
      async () => expect((await mortise(site.root, "list")).stdout).toMatch(/active +process, \d+ MB .*active +none/s),
      20_000,
    );
  });

  test("refuses a level below the host's, and a word that is none", async () => {
    const site = await stopped({ "a.zip": located("a", "1") }, { isolation: "process" });
    expect(await mortise(site.root, "isolate", "a", "none")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('at "process" or above'),
    });
    expect(await mortise(site.root, "isolate", "a", "vault")).toMatchObject({ status: 2 });
  });

  test("stores nothing if the bundle does not load there", async () => {
    const site = await stopped({ "a.zip": telling("a") });
    expect(await placeOf(site, "isolate", "a", "process")).toBe("its own process");
    expect(existsSync(join(site.stateDirectory, "isolation.json"))).toBe(false);
  });

  test("takes the level back if the running host finds that it breaks a dependent", async () => {
    const dependent = `import { where } from "a"; if (where !== "none") throw new Error("too far"); ${titled('"b"')}`;
    const site = await startSite(
      {
        "a.zip": codeBundle("a", "1", `export const where = ${WHERE}; ${titled("where")}`),
        "b.zip": codeBundle("b", "1", dependent, needs("a")),
      },
      { watch: true },
    );
    expect(await mortise(site.root, "isolate", "a", "process")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("too far"),
    });
    await vi.waitFor(() => expect(site.titles()).toEqual(["none", "b"]), 10_000);
  });
});

test("run holds the dialogue of an isolated plug-in outside the command, and refuses a sandboxed one", async () => {
  const head = `if (${PLACE} === "the command") throw new Error("loaded in the command");`;
  const tools = pluginBundle({ Hello: running('response.setDone("Ran");') }, { head });
  const site = await stopped({ "tools.zip": tools }, { isolation: "process" });
  expect(await mortise(site.root, "run", "Hello")).toMatchObject({ status: 0, stdout: "Ran\n" });
  await (await site.start({ isolation: "sandbox" })).host.close();
  expect((await mortise(site.root, "run", "Hello")).stderr).toMatch(/NOT_AVAILABLE.*"Hello".*"tools" is sandboxed/);
});

describe("serve", () => {
  async function levelServed(site, ...flags) {
    const server = background([`${ROOT}dist/cli/main.js`, "serve", "--port", "0", ...flags], {
      cwd: site.root,
      env: { MORTISE_ADMIN_TOKEN: "a-token-for-tests" },
    });
    const [url] = await vi.waitFor(() => /http:\/\/127\.0\.0\.1:\d+\//.exec(server.output).slice(), 20_000);
    const response = await fetch(`${url}admin/api/bundles/a`, {
      headers: { authorization: "Bearer a-token-for-tests" },
    });
    const { isolation } = await response.json();
    await server.stop();
    return isolation;
  }

  test("isolates as the real host does, and leaves that host's record alone", async () => {
    const site = await stopped({ "a.zip": located("a", "1") }, { isolation: "process" });
    expect([await levelServed(site, "--isolation", "sandbox"), await levelServed(site)]).toEqual([
      "sandbox",
      "process",
    ]);
  });

  test("lets an author choose anew each time, and the other commands follow", async () => {
    const site = new Site({ "a.zip": located("a", "1") });
    writeFiles(site.root, { "new.zip": telling("new") });
    expect(await levelServed(site, "--isolation", "process")).toBe("process");
    expect(await placeOf(site, "validate", "new.zip")).toBe("its own process");
    expect(await placeOf(site, "validate", "new.zip", "--isolation", "none")).toBe("the command");
    expect(await levelServed(site)).toBeUndefined();
  });
});
