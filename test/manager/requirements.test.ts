import { describe, expect, test } from "vitest";
import {
  codeBundle,
  extension,
  factory,
  fixed,
  MANIFEST,
  manifest,
  needs,
  throwing,
  titled,
  working,
  zip,
} from "../support/bundles.js";
import { startSite } from "../support/site.js";

/** Shows the version of `other` that it imports. */
const using = (id, version, other, range) =>
  codeBundle(
    id,
    version,
    `import * as other from "${other}"; import { trace } from "probe"; export const version = other.version;
    ${titled(`"${id} ${version} on " + version`, `dispose() { trace.push("dispose ${id}"); }`)}`,
    needs(other, range),
  );

describe("importing a required bundle", () => {
  test("gives its main module, the same instance that it uses itself, and its other files by path", async () => {
    const core = codeBundle("core", "1.0", `import { state } from "./api.ts"; ${titled("state.word")}`, {
      body: "<main>api.ts</main>",
      files: { "api.ts": "export const state = { word: '' };", "more.js": "export default 'more';" },
    });
    const app = codeBundle(
      "app",
      "1.0",
      `import { state } from "core"; import more from "core/more.js"; state.word = "shared"; ${titled("more")}`,
      needs("core"),
    );
    expect((await startSite({ "core.zip": core, "app.zip": app })).titles()).toEqual(["more", "shared"]);
  });

  test("needs the requirement to be declared", async () => {
    const site = await startSite({
      "core.zip": working("core", "1.0"),
      "app.zip": codeBundle("app", "1.0", 'import "core";'),
    });
    expect([site.titles(), site.codes("app")]).toEqual([["core 1.0"], ["MODULE_NOT_FOUND"]]);
  });

  test("never hides a module of Node or the host", async () => {
    const app = codeBundle(
      "app",
      "1.0",
      `import { sep } from "path"; import { z } from "zod"; ${titled("typeof sep + typeof z")}`,
      { requires: '<bundle id="path"/><bundle id="zod"/>' },
    );
    expect((await startSite({ "app.zip": app, "path.xml": manifest(""), "zod.xml": manifest("") })).titles()).toEqual([
      "stringobject",
    ]);
  });
});

describe("a requirement that is not met", () => {
  test("blocks only that bundle and its dependents, which start when it arrives", async () => {
    const site = await startSite({
      "mid.zip": using("mid", "1.0", "core", "^1"),
      "top.zip": using("top", "1.0", "mid"),
      "free.zip": working("free", "1.0"),
    });
    expect(site.states()).toEqual(["free.zip 1.0 active", "mid.zip 1.0 blocked", "top.zip 1.0 blocked"]);
    for (const [core, reason] of [
      [throwing("core", "1.0"), "cannot run"],
      [working("core", "2.0"), "has version 2.0"],
    ]) {
      await site.change({ "core.zip": core });
      expect(site.problems("mid")).toMatchObject([
        { code: "REQUIREMENT_UNMET", line: 2, message: expect.stringContaining(reason) },
      ]);
    }
    expect((await site.change({ "core.zip": working("core", "1.4") })).added).toEqual(["mid", "top"]);
    expect(site.titles()).toContain("top 1.0 on 1.4");
  });

  test("blocks dependents when it is disabled, and they come back with it", async () => {
    const site = await startSite({ "core.zip": working("core", "1.0"), "app.zip": using("app", "1.0", "core") });
    expect((await site.host.disable("core")).removed).toEqual(["core", "app"]);
    expect(site.problems("app")[0].message).toContain("is disabled");
    await site.host.enable("core");
    expect(site.titles()).toEqual(["app 1.0 on 1.0", "core 1.0"]);
  });

  test("does not block when it is optional, and the bundle is reloaded when it comes and goes", async () => {
    const code = `let version = "none"; try { version = require("core").version; } catch {} ${titled("version")}`;
    const site = await startSite({ "app.zip": codeBundle("app", "1.0", code, needs("core", "^1", true)) });
    expect(site.titles()).toEqual(["none"]);
    expect((await site.change({ "core.zip": working("core", "1.0") })).reloaded).toEqual(["app"]);
    expect(site.titles()[0]).toBe("1.0");
    await site.change({ "core.zip": working("core", "2.0") });
    expect([site.titles()[0], site.problems("app")]).toMatchObject(["none", [{ severity: "warning" }]]);
  });

  test("in a cycle is reported by its path", async () => {
    const site = await startSite(
      Object.fromEntries(
        ["ab", "bc", "ca", "da"].map(([id, other]) => [`${id}.zip`, working(id, "1.0", needs(other))]),
      ),
    );
    expect(site.host.bundles().map(({ state, problems }) => `${state} ${problems[0].code}`)).toEqual([
      ...Array(3).fill("blocked REQUIREMENT_CYCLE"),
      "blocked REQUIREMENT_UNMET",
    ]);
    expect(site.problems("b")[0].message).toContain("b -> c -> a -> b");
  });
});

describe("updating a required bundle", () => {
  const pair = () => startSite({ "core.zip": working("core", "1.0"), "app.zip": using("app", "1.0", "core", "^1") });

  test("reloads its dependents in order, lists them, and disposes them first", async () => {
    const site = await pair();
    await site.change({ "add-on.zip": using("add-on", "1.0", "app") });
    site.titles();
    site.trace.length = 0;
    expect(await site.change({ "core.zip": working("core", "1.1") })).toMatchObject({
      updated: ["core"],
      reloaded: ["app", "add-on"],
    });
    expect(site.titles()).toEqual(["add-on 1.0 on 1.1", "app 1.0 on 1.1", "core 1.1"]);
    expect(site.trace).toEqual(["load core 1.1", "dispose add-on", "dispose app", "dispose core 1.0"]);
  });

  test("past a dependent's range is refused, naming it, also after a restart, until the dependent follows", async () => {
    const site = await pair();
    await site.change({ "core.zip": working("core", "2.0") });
    for (const _ of ["live", "restarted"]) {
      expect(site.titles()).toEqual(["app 1.0 on 1.0", "core 1.0"]);
      expect(site.problems()).toMatchObject([
        { code: "BREAKS_DEPENDENT", message: expect.stringContaining('"app", which requires ^1') },
      ]);
      await site.start();
    }
    expect((await site.change({ "app.zip": using("app", "2.0", "core", "^2") })).updated).toEqual(["core", "app"]);
  });

  test("together with a dependent whose update is broken changes neither", async () => {
    const site = await pair();
    await site.change({ "core.zip": working("core", "2.0"), "app.zip": throwing("app", "2.0", needs("core", "^2")) });
    expect([site.titles(), site.codes()]).toEqual([
      ["app 1.0 on 1.0", "core 1.0"],
      ["LOAD_FAILED", "BREAKS_DEPENDENT"],
    ]);
  });

  test("takes the highest version that the dependents can follow", async () => {
    const site = await pair();
    await site.change({
      "core2.zip": working("core", "2.0"),
      "core3.zip": working("core", "3.0"),
      "app.zip": using("app", "2.0", "core", "^2"),
    });
    expect(site.titles()).toEqual(["app 2.0 on 2.0", "core 2.0"]);
  });

  test("is not held back by a disabled dependent", async () => {
    const site = await pair();
    await site.host.disable("app");
    await site.change({ "core.zip": working("core", "2.0") });
    expect(site.titles()).toEqual(["core 2.0"]);
  });

  test("so that it closes a cycle is refused", async () => {
    const site = await pair();
    await site.change({ "core.zip": working("core", "1.1", needs("app")) });
    expect([site.titles(), site.codes()]).toEqual([["app 1.0 on 1.0", "core 1.0"], ["REQUIREMENT_CYCLE"]]);
  });

  test("so that a dependent's code fails is refused, also after a restart", async () => {
    const app = codeBundle(
      "app",
      "1.0",
      `import { version } from "core"; const text = version.trim(); ${titled("text")}`,
      needs("core"),
    );
    const site = await startSite({ "core.zip": working("core", "1.0"), "app.zip": app });
    await site.change({ "core.zip": codeBundle("core", "1.1", titled('"no version export"')) });
    for (const _ of ["live", "restarted"]) {
      expect([site.titles(), site.codes("core"), site.codes("app")]).toEqual([
        ["1.0", "core 1.0"],
        ["BREAKS_DEPENDENT"],
        [],
      ]);
      await site.start();
    }
  });

  test("is not held back by a dependent that was broken already", async () => {
    const site = await startSite({
      "core.zip": working("core", "1.0"),
      "app.zip": throwing("app", "1.0", needs("core")),
    });
    await site.change({ "core.zip": working("core", "1.1") });
    expect(site.titles()).toEqual(["core 1.1"]);
  });

  test("by rolling back is refused if a dependent needs the newer version, unless both go back", async () => {
    const site = await pair();
    await site.change({ "core.zip": working("core", "2.0"), "app.zip": using("app", "2.0", "core", "^2") });
    await expect(site.host.rollback("core")).rejects.toMatchObject({ code: "BREAKS_DEPENDENT" });
    expect(site.titles()).toEqual(["app 2.0 on 2.0", "core 2.0"]);
    await site.host.rollback(["core", "app"]);
    expect(site.titles()).toEqual(["app 1.0 on 1.0", "core 1.0"]);
  });
});

describe("requirements on the host", () => {
  test.each([
    ["2.1.0", "^2", "active"],
    ["2.0.0-rc.1", "^2", "active"],
    ["2.0.0-rc.1", "&gt;=2.0.0", "active"],
    ["2.1-beta2", "~2.1", "active"],
    ["2.1-beta2", "&gt;=2.1-beta10", "blocked"],
    ["3.0.0-rc.1", "^2", "blocked"],
    ["1.9", "2.x", "blocked"],
    [undefined, "^9", "active"],
  ])("version %s against %s is %s", async (version, range, state) => {
    const site = await startSite({ "a.xml": manifest("", { requires: `<host version="${range}"/>` }) }, { version });
    expect(site.states()).toEqual([`a.xml ${state}`]);
  });

  test.each([
    ["3.2.3", "blocked"],
    ["3.2.4", "active"],
    ["3.9.7", "active"],
    ["3.10", "blocked"],
    [undefined, "active"],
  ])("base version %s between 3.2.4 and 3.9 is %s", async (baseVersion, state) => {
    const xml =
      "<extensions><about><min-base-version>3.2.4</min-base-version><max-base-version>3.9</max-base-version></about></extensions>";
    expect((await startSite({ "a.xml": xml }, { baseVersion })).states()).toEqual([`a.xml ${state}`]);
  });
});

describe("a point that a bundle declares", () => {
  const schema = JSON.stringify({
    $id: "greeting",
    type: "object",
    properties: { title: { type: "string" }, loud: { type: "boolean" } },
    required: ["title"],
  });
  const declaring = (version, more = "") =>
    codeBundle(
      "z",
      version,
      'export default class { getActions({ bundle }) { return bundle.use("greetings").toArray(); } }',
      {
        body: `<extension-point id="greetings"><action-schema>greeting.json</action-schema>${more}</extension-point>`,
        files: {
          "greeting.json": schema,
          "render.js":
            'export default class { tag = ""; getRenderer() { return { render: ({ title }) => this.tag + title }; } }',
        },
      },
    );
  const extending = manifest(
    extension("hi", "FixedActionFactory", "<title>Hi</title><loud>yes</loud>", { point: "greetings" }),
  );

  test("is extended by another, whichever comes first, and through updates and removal", async () => {
    const site = await startSite({ "a.xml": extending });
    expect(site.problems()).toMatchObject([{ code: "POINT_MISSING", severity: "warning" }]);
    for (const version of ["1.0", "2.0"]) {
      await site.change({ "z.zip": declaring(version) });
      expect([site.host.use("app.menu").toArray(), site.problems()]).toEqual([[{ title: "Hi", loud: true }], []]);
    }
    await site.change({ "z.zip": null });
    expect([site.titles("greetings"), site.codes()]).toEqual([[], ["POINT_MISSING"]]);
  });

  test("has its renderer and error handler made from XML", async () => {
    const more =
      factory("./render.js", "<tag>*</tag>", "renderer-factory") +
      factory("RethrowErrorHandlerFactory", "", "error-handler-factory");
    const site = await startSite({ "a.xml": extending, "z.zip": declaring("1.0", more) });
    expect(site.host.use("greetings").renderDefault()).toEqual(["*Hi"]);
    await site.change({ "b.zip": codeBundle("b", "1.0", titled("5"), { point: "greetings" }) });
    expect(() => site.titles("greetings")).toThrow(/breaks the contract/);
  });

  test("can have a class of its own as contract, loaded at first use", async () => {
    const point = '<extension-point id="tools"><action-class>com.acme.Tool</action-class></extension-point>';
    const code =
      'import { trace } from "probe"; trace.push("loaded"); export class Tool { title = ""; shout() { return this.title + "!"; } }';
    const site = await startSite({
      "a.xml": manifest(fixed("saw", "Saw", { point: "tools" })),
      "z.zip": zip({ [MANIFEST]: manifest(point), "com/acme/Tool.js": code }),
    });
    site.host.manager.overview();
    expect(site.trace).toEqual([]);
    expect(site.host.use("tools").render((tool) => tool.shout())).toEqual(["Saw!"]);
  });
});
