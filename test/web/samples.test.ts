import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadBundle } from "mortise/testing";
import { menuPoint, PageContext, renderMenu } from "mortise/web";
import { describe, expect, onTestFinished, test } from "vitest";
import { MANIFEST } from "../support/bundles.js";

const read = (name) => readFileSync(join(process.env.MORTISE_SAMPLES, "manifests", name));
const PACKAGE = "net/sf/basedb/examples/extensions";

async function load(manifest, files) {
  const host = await loadBundle(
    { [MANIFEST]: read(`${manifest}.extensions.xml`), ...files },
    { root: "/base", user: () => "Guest" },
  );
  onTestFinished(host.close);
  const page = new PageContext({ user: "Guest", sessionId: "42" });
  const menu = String(renderMenu(host.use(menuPoint, page)));
  expect([host.faults, host.bundles()[0].problems]).toEqual([[], []]);
  return { host, page, menu };
}

describe.skipIf(!process.env.MORTISE_SAMPLES)(
  "BASE's manifests run unchanged, with JavaScript classes of the same names",
  () => {
    test("the factory one", async () => {
      const { menu } = await load("helloworld-factory", {
        [`${PACKAGE}/HelloWorldFactory.js`]:
          'export class HelloWorldFactory { getActions() { return [{ title: "Made" }]; } }',
      });
      expect(menu).toContain("<span>Made</span>");
    });

    test("the hello-user one", async () => {
      const code = `import { PageActionFactory } from "mortise/web";
      export default class HelloUserFactory extends PageActionFactory { id; icon; prefix = "";
        getActions({ client }) { return [{ id: this.id, icon: this.icon, title: this.prefix + " " + client.user, "data-prefix": this.prefix }]; } }`;
      const { menu, page } = await load("hellouser", { [`${PACKAGE}/HelloUserFactory.js`]: code });
      expect(menu).toMatch(
        /id="greetings-user".*data-prefix="Greetings".*src="\/base\/images\/take_ownership.png".*Greetings Guest/,
      );
      expect(page.scripts).toEqual(["/base/extensions/bundle/scripts/menu-items.js"]);
    });

    test("the servlet one", async () => {
      const code = `export default class { init({ parameters }) { this.template = parameters.template; }
      doGet(_, { user }) { return new Response(this.template.replace("{user}", user)); } }`;
      const { host, menu } = await load("helloservletworld", {
        "META-INF/servlets.xml": read("helloworld.servlets.xml"),
        [`${PACKAGE}/HelloWorldServlet.js`]: code,
      });
      const [, url] = /data-url="([^"]+)"/.exec(menu);
      expect([url, await (await host.fetch(url)).text()]).toEqual([
        "/base/extensions/bundle/HelloWorld.servlet?ID=42",
        expect.stringMatching(/^Hello Guest!/),
      ]);
    });
  },
);
