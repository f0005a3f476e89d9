import { spawn } from "node:child_process";
import { cpSync, readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { codeBundle, titled } from "../support/bundles.js";
import { mortise, ROOT, run } from "../support/processes.js";
import { Site } from "../support/site.js";

const version = (number, code = "", members = "") => ({
  "a.zip": codeBundle("a", number, `${code}\n${titled(`"a ${number}"`, members)}`),
});
const BYSTANDER = { "b.zip": codeBundle("b", "1.0", titled('"b"')) };
const SERVE = "await host.scan(); titles(); await wait(400); return titles()";

function startHost(site, setup = "", limits = {}) {
  const child = spawn(process.execPath, [
    join(ROOT, "test/support/serving-host.js"),
    site.root,
    setup,
    JSON.stringify(limits),
  ]);
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const ended = new Promise((resolve) => child.on("close", (code, signal) => resolve(code ?? signal)));
  const host = {
    log: "",
    ended,
    /** Undefined if the process ends first. One that does not answer is killed, as a supervisor would. */
    async ask(code, patience = 30_000) {
      child.stdin.write(`${code}\n`);
      const timer = globalThis.setTimeout(() => child.kill("SIGKILL"), patience);
      const { value } = await answers.next();
      clearTimeout(timer);
      return value === undefined ? void (await ended) : JSON.parse(value);
    },
    stop: (signal) => (signal ? child.kill(signal) : child.stdin.end()) && ended,
  };
  child.stdin.on("error", () => {});
  child.stderr.on("data", (data) => {
    host.log += data;
  });
  onTestFinished(() => host.stop("SIGKILL"));
  return host;
}

/** A host that has served version 1, and has version 2 in its folder. */
async function updated(code, members) {
  const site = new Site({ ...version("1.0"), ...BYSTANDER });
  const host = startHost(site);
  expect(await host.ask("return titles()")).toEqual(["a 1.0", "b"]);
  site.write(version("2.0", code, members));
  return { site, host };
}

describe("a version 2 that misbehaves ends with the host serving, and is named in the overview, the list and the log", () => {
  const FS = 'import { readFile } from "node:fs/promises";';
  const LATE_EMITTER =
    'import { stat } from "node:fs"; setTimeout(() => stat(".", () => { throw new Error("no"); }), 100);';
  test.each([
    ["leaves a promise rejected", 'Promise.reject(new Error("no"));', "", 1, "a 1.0", "LOAD_FAILED"],
    ["throws in a timer at once", 'setTimeout(() => { throw "no"; });', "", 1, "a 1.0", "LOAD_FAILED"],
    ["throws in a timer later", 'setInterval(async () => { throw "no"; }, 100);', "", 1, "a 2.0", "EXTENSION_FAULT"],
    ["throws in a listener later", LATE_EMITTER, "", 1, "a 2.0", "EXTENSION_FAULT"],
    ["exits while it loads, and catches that", "try { process.exit(0); } catch {}", "", 1, "a 1.0", "LOAD_FAILED"],
    ["exits in its constructor", "", "constructor() { process.exit(1); }", 1, "a 1.0", "LOAD_FAILED"],
    [
      "exits after an await",
      "await new Promise((done) => setTimeout(done, 20)); process.exit(1);",
      "",
      1,
      "a 1.0",
      "LOAD_FAILED",
    ],
    ["loops while it loads", "for (;;);", "", 1, "a 1.0", "TIMEOUT"],
    ["loops before an await", "for (;;); await 1;", "", 1, "a 1.0", "TIMEOUT"],
    ["loops in its constructor", "", "constructor() { for (;;); }", 1, "a 1.0", "TIMEOUT"],
    ["exits later", "setTimeout(() => process.exit(0), 100);", "", 3, "a 1.0", "HOST_CRASHED"],
    ["hands process.exit to a timer", "setTimeout(process.exit, 100, 1);", "", 3, "a 1.0", "HOST_CRASHED"],
    ["loops later", "setTimeout(() => { for (;;); }, 100);", "", 3, "a 1.0", "HOST_CRASHED"],
    ["kills the process while it loads", 'process.kill(process.pid, "SIGKILL");', "", 3, "a 1.0", "HOST_CRASHED"],
    [
      "rejects with no frame of its own",
      `${FS} setTimeout(() => void readFile("/absent"), 100);`,
      "",
      3,
      "a 1.0",
      "HOST_CRASHED",
    ],
  ])("one that %s", async (what, code, members, starts, title, problem) => {
    let { site, host } = await updated(code, members);
    for (let start = 1; start < starts; start++) {
      await host.ask("return 1");
      expect(await host.ask(SERVE, what === "loops later" ? 3000 : undefined)).toBeUndefined();
      if (what === "exits later") expect(host.log).toContain('The bundle "a" is ending the process');
      host = startHost(site);
    }
    expect(await host.ask(SERVE)).toEqual([title, "b"]);
    const named = await host.ask(
      "await wait(300); return host.manager.overview().bundles.map(({ problems }) => problems[0]?.code)",
    );
    expect([named, host.log]).toEqual([[problem, null], expect.stringMatching(/a\.zip|bundle "a"/)]);
    const { stdout } = await mortise(site.root, "list", "--json");
    expect(stdout).toContain(problem);
  });
});

test("a version that was refused for crashes is tried again by install", async () => {
  let { site, host } = await updated('if (!process.env.FIXED) process.kill(process.pid, "SIGKILL");');
  for (const setup of ["", "process.env.FIXED = 1"]) {
    await host.ask(SERVE);
    host = startHost(site, setup);
  }
  expect(await host.ask(SERVE)).toEqual(["a 1.0", "b"]);
  const options = { cwd: site.root, env: { ...process.env, FIXED: "1" } };
  expect((await run(process.execPath, [join(ROOT, "dist/cli/main.js"), "install", "a"], options)).status).toBe(0);
  expect(await host.ask(SERVE)).toEqual(["a 2.0", "b"]);
});

test("a restarted container counts the deaths of the one before it", async () => {
  let { site, host } = await updated('setTimeout(() => process.kill(process.pid, "SIGKILL"), 100);');
  const running = join(site.stateDirectory, "running");
  for (const _ of [1, 2]) {
    await host.ask(SERVE);
    for (const name of readdirSync(running))
      renameSync(join(running, name), join(running, name.replace(/^\w+/, "elsewhere")));
    host = startHost(site);
  }
  expect(await host.ask(SERVE)).toEqual(["a 1.0", "b"]);
});

test.each([
  ["one SIGKILL", ["SIGKILL"]],
  ["SIGTERM, however often", ["SIGTERM", "SIGTERM", "SIGINT"]],
  ["two SIGKILLs with an orderly exit between them", ["SIGKILL", undefined, "SIGKILL"]],
])("nobody is blamed for %s", async (_, signals) => {
  let { site, host } = await updated("");
  for (const signal of signals) {
    await host.ask(SERVE);
    expect(await host.stop(signal)).toBe(signal ?? 0);
    host = startHost(site);
  }
  expect([await host.ask(SERVE), host.log]).toEqual([["a 2.0", "b"], ""]);
});

test("host.close() ends a row of deaths, also in a process that goes on", async () => {
  let { site, host } = await updated("");
  for (const _ of [1, 2]) {
    await host.ask(SERVE);
    await host.stop("SIGKILL");
    expect(await startHost(site).ask("const served = titles(); await host.close(); return served")).toContain("a 2.0");
    host = startHost(site);
  }
});

test("workers that are killed together count as one death", async () => {
  const { site, host } = await updated("");
  await host.ask(SERVE);
  await host.stop("SIGKILL");
  const running = join(site.stateDirectory, "running");
  const [marker] = readdirSync(running);
  cpSync(join(running, marker), join(running, `${marker}2`));
  expect(await startHost(site).ask(SERVE)).toEqual(["a 2.0", "b"]);
});

test("an update that has run for 10 s is trusted", async () => {
  let { site, host } = await updated("");
  await host.ask(SERVE);
  await host.stop("SIGKILL");
  host = startHost(site);
  await host.ask(SERVE);
  await setTimeout(11_500);
  for (const _ of [1, 2]) {
    await host.stop("SIGKILL");
    host = startHost(site);
    expect(await host.ask(SERVE)).toEqual(["a 2.0", "b"]);
  }
});

test.each([
  ["in a timer", 'setTimeout(() => { throw new Error("mine"); })'],
  ["in a promise", 'Promise.reject(new Error("mine"))'],
  [
    "inside a bundle's middleware",
    'setTimeout(() => host.use(menu).around((one, next) => one.pass?.(next), () => { throw new Error("mine"); }))',
  ],
])("an error of the host's own still ends the process: %s", async (_, code) => {
  const site = new Site({
    "a.zip": codeBundle(
      "a",
      "1.0",
      'export default class { getActions() { return [{ title: "", pass: (next) => next() }]; } }',
    ),
  });
  const host = startHost(site);
  await host.ask(`titles(); ${code}; await wait(1000)`);
  expect([await host.ended, host.log]).toEqual([1, expect.stringMatching(/Error: mine.*Node\.js v/s)]);
});

test("a host with handlers of its own still has them called, and asks whose an error is", async () => {
  const site = new Site(version("1.0", 'globalThis.reject = () => void Promise.reject(new Error("no"));'));
  const host = startHost(site);
  const listen =
    'const seen = []; process.on("unhandledRejection", (error) => seen.push(host.blame(error) ?? "host"));';
  const answer = await host.ask(
    `titles(); ${listen} reject(); Promise.reject(new Error()); await wait(50); return [seen, faults]`,
  );
  expect(answer).toEqual([["a", "host"], ["a background no"]]);
  await host.ask('process.removeAllListeners("unhandledRejection"); Promise.reject(new Error()); await wait(1000)');
  expect(await host.ended).toBe(1);
});

test("a listener that an unloaded version left behind is still its fault", async () => {
  const site = new Site(version("1.0", 'process.on("poke", () => { throw new Error("stale"); });'));
  const host = startHost(site);
  const answer = await host.ask(
    'titles(); await host.disable("a"); setTimeout(() => process.emit("poke")); await wait(50); return faults',
  );
  expect(answer).toEqual(["a background stale"]);
});

test("a wait that the bundle's own signal aborts at unload is its fault, and no timer left running", async () => {
  const code = `import { setTimeout as sleep } from "node:timers/promises"; import { getBundle } from "mortise";
    sleep(60_000, 0, { signal: getBundle(import.meta).signal });`;
  const site = new Site(version("1.0", code));
  const host = startHost(site);
  await host.ask("titles()");
  site.write(version("2.0"));
  expect(await host.ask(SERVE)).toEqual(["a 2.0"]);
  expect(await host.ask("return faults")).toEqual([expect.stringMatching(/^a background .*aborted/)]);
  expect(host.log).not.toContain("left a timer");
});

test("work that a call's deadline aborts is the bundle's fault, and the error that `one` throws is the host's", async () => {
  const code = `import { EventEmitter, once } from "node:events";
    const hang = (signal) => { once(new EventEmitter(), "never", { signal }); return new Promise(() => {}); };
    export default class { getActions() { return [{ title: "", hang }]; } }`;
  const site = new Site({ "a.zip": codeBundle("a", "1.0", code) });
  const host = startHost(site, "", { callTimeout: 50 });
  const call = 'host.useAsync(menu).one("a.item", (one, { signal }) => one.hang(signal))';
  const faults = await host.ask(`await ${call}.catch(() => {}); await wait(50); return faults`);
  expect(faults).toEqual([expect.stringMatching(/^a call/), expect.stringMatching(/^a background .*aborted/)]);
  await host.ask(`${call}; await wait(1000)`);
  expect(await host.ended).toBe(1);
});

test("an update that makes a bundle that requires it exit is refused", async () => {
  const code = `import { bad } from "a"; if (bad) setTimeout(() => process.exit(1), 100); ${titled('"b"')}`;
  const dependent = codeBundle("b", "1.0", code, { requires: '<bundle id="a"/>' });
  const site = new Site({ ...version("1.0", "export const bad = false;"), "b.zip": dependent });
  let host = startHost(site);
  await host.ask("titles()");
  site.write(version("2.0", "export const bad = true;"));
  for (const _ of [1, 2]) {
    expect(await host.ask(SERVE)).toBeUndefined();
    host = startHost(site);
  }
  expect(await host.ask(SERVE)).toEqual(["a 1.0", "b"]);
  expect(host.log).toContain('"b" requires it');
});

test.each(["SIGHUP", "SIGINT"])("a host that handles %s and goes on still counts deaths", async (signal) => {
  let { site, host } = await updated("");
  await host.ask(SERVE);
  await host.ask(`process.on("${signal}", () => {}); process.kill(process.pid, "${signal}"); await wait(50)`);
  site.write(version("3.0", "setTimeout(() => process.exit(1), 100);"));
  for (const _ of [1, 2]) {
    expect(await host.ask(SERVE)).toBeUndefined();
    host = startHost(site);
  }
  expect(await host.ask(SERVE)).toEqual(["a 2.0", "b"]);
});

test.each([
  ["throws", '() => { throw new Error("disk full"); }'],
  ["rejects", 'async () => { throw new Error("disk full"); }'],
])("a logger that %s does not turn a fault into a crash, and its line goes to the console", async (_, method) => {
  const { host } = await updated('setInterval(() => { throw new Error("no"); }, 100);');
  await host.ask(`host.registry.logger.error = ${method}`);
  expect(await host.ask(SERVE)).toEqual(["a 2.0", "b"]);
  expect(await host.ask('return host.use(menu).call(() => { throw new Error("bad rule"); })')).toEqual([]);
  await expect.poll(() => host.log).toContain("bad rule (The logger failed: disk full)");
});

test("two copies of Mortise in a process leave the host's handler of rejections to work", async () => {
  const host = startHost(new Site(version("1.0")));
  const copy = `${pathToFileURL(join(ROOT, "dist/runtime/containment/process-events.js"))}?copy`;
  const answer = await host.ask(
    `titles(); (await import(${JSON.stringify(copy)})).listenToProcess(); let seen = 0; process.on("unhandledRejection", () => seen++); Promise.reject(new Error()); await wait(50); return seen`,
  );
  expect(answer).toBe(1);
});

test("a timer that had ended and was refreshed does not fire after the unload", async () => {
  const code = `globalThis.ticks = 0; const timer = setTimeout(() => ticks++, 500);
    globalThis.again = () => { for (let i = 0; i < 40; i++) setImmediate(() => {}); timer.refresh(); };`;
  const host = startHost(new Site(version("1.0", code)));
  const answer = await host.ask(
    'titles(); await wait(600); again(); await host.disable("a"); const before = ticks; await wait(600); return ticks - before',
  );
  expect(answer).toBe(0);
});

test("a bundle's copy of undici does not become what the host's fetch runs on", async () => {
  const key = 'globalThis[Symbol.for("undici.globalDispatcher.1")]';
  const files = {
    "node_modules/undici/package.json": '{ "name": "undici" }',
    "node_modules/undici/index.js": `${key} ??= "the bundle's";`,
  };
  const host = startHost(new Site({ "a.zip": codeBundle("a", "1.0", `import "undici"; ${titled('"a"')}`, { files }) }));
  expect(await host.ask(`return [titles(), typeof ${key}.dispatch]`)).toEqual([["a"], "function"]);
});

test.each([
  ["loops", "for (;;);", /index\.js.*still running after 200 ms/s],
  ["exits, and catches that", "try { process.exit(0); } catch {}", /index\.js.*process\.exit\(0\)/s],
])("a module that %s at its first use is named in the fault", async (_, code, message) => {
  const host = startHost(new Site({ ...version("1.0", code), ...BYSTANDER }), "", { loadTimeout: 200 });
  expect(await host.ask("return [titles(), faults]")).toEqual([["b"], [expect.stringMatching(message)]]);
});
