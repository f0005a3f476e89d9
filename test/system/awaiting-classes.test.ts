import { loadBundle } from "mortise/testing";
import { describe, expect, test, vi } from "vitest";
import { extension, factory, MANIFEST, manifest } from "../support/bundles.js";
import { definition, JobSite, owner } from "../support/jobs.js";
import { mortise } from "../support/processes.js";
import { Site, startSite } from "../support/site.js";

vi.setConfig({ testTimeout: 60_000 });

const LATE = 'await new Promise((done) => setTimeout(done, 10, "late"))';

/** Each class has a module of its own, so that none is loaded for another's sake. */
function bundle(awaited = LATE) {
  const head = `import { z } from "zod"; const word = ${awaited};\n`;
  const point = `<extension-point id="a.point"><action-class>./contract.js</action-class>
    ${factory("./renderer.js", "", "renderer-factory")}</extension-point>`;
  const bean = extension("a.bean", "BeanActionFactory", "<beanClass>./bean.js</beanClass>", { point: "a.point" });
  return {
    [MANIFEST]: manifest(point + bean + definition("Say", "./plugin.ts"), { id: "a" }),
    "META-INF/servlets.xml":
      "<servlets><servlet><servlet-name>S</servlet-name><servlet-class>./servlet.js</servlet-class></servlet></servlets>",
    "contract.js": `${head} export default z.object({ title: z.literal(word) });`,
    "renderer.js": `${head} export default class {
      getRenderer({ client }) { return { render: ({ title }) => void client.push(word + " " + title) }; } }`,
    "bean.js": `${head} export default class { title = word; }`,
    "servlet.js": `${head} export default class { doGet() { return new Response(word); } }`,
    "plugin.ts": `${head} export default class { static parameters = z.object({ say: z.string().default(word) });
      run({ parameters }: any, response: any) { response.setDone(parameters.say + " " + word); } }`,
  };
}

function rendered(host) {
  const lines = [];
  host.use("a.point", lines).renderDefault();
  return lines;
}

describe("top-level await", () => {
  test("works in a contract, a renderer and a beanClass, also at a restart", async () => {
    const site = await startSite({ a: bundle() });
    expect([rendered(site.host), rendered((await site.start()).host)]).toEqual([["late late"], ["late late"]]);
  });

  test("works in those and in a servlet under loadBundle", async () => {
    await using host = await loadBundle(bundle());
    expect([rendered(host), await (await host.fetch("S.servlet")).text(), host.faults]).toEqual([
      ["late late"],
      "late",
      [],
    ]);
  });

  test("works in a plug-in's dialogue and job, also at a restart", async () => {
    const site = await (await new JobSite({ a: bundle() }).startJobs()).startJobs();
    const { forms } = await site.jobs.dialogue({ pluginId: "Say", owner });
    expect(forms[0].parameters).toMatchObject([{ name: "say", default: "late" }]);
    expect(await site.run("Say")).toMatchObject({ status: "DONE", message: "late late" });
  });

  test("works under mortise run and mortise validate", async () => {
    const site = new Site({ a: bundle() });
    expect(await mortise(site.root, "validate", site.path("a"))).toMatchObject({ status: 0 });
    const { status, stdout, stderr } = await mortise(site.root, "run", "Say", "-p", "say=not");
    expect([status, stdout + stderr]).toEqual([0, expect.stringContaining("not late")]);
  });

  test.each(["contract.js", "renderer.js", "bean.js", "servlet.js", "plugin.ts"])(
    "that rejects in %s fails mortise validate, by file and line",
    async (name) => {
      const site = new Site({ a: { ...bundle(), [name]: bundle('await Promise.reject(new Error("no"))')[name] } });
      const { status, stdout, stderr } = await mortise(site.root, "validate", site.path("a"));
      expect([status, stdout + stderr]).toEqual([1, expect.stringContaining(`${name}:1`)]);
    },
  );
});
