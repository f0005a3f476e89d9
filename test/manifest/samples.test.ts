import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { FixedActionFactory, parseManifest } from "mortise";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { startSite } from "../support/site.js";

const folder = process.env.MORTISE_SAMPLES && join(process.env.MORTISE_SAMPLES, "manifests");
const read = (name) => readFileSync(join(folder, `${name}.extensions.xml`));

describe.skipIf(!folder)("BASE's own manifests, from the folder that MORTISE_SAMPLES names", () => {
  test("all parse unchanged", () => {
    const names = readdirSync(folder).filter((name) => name.endsWith(".extensions.xml"));
    expect(names).not.toEqual([]);
    for (const name of names) {
      const { points, extensions, plugins, warnings } = parseManifest(readFileSync(join(folder, name)));
      expect([name, [...points, ...extensions, ...plugins].length > 0, warnings]).toEqual([name, true, []]);
    }
  });

  test("the hello-world and hello-JSP ones yield their actions", async () => {
    const point = { id: "net.sf.basedb.clients.web.menu.extensions", action: z.object({ title: z.string() }) };
    const classes = { "net.sf.basedb.clients.web.extensions.menu.FixedMenuItemFactory": FixedActionFactory };
    const site = await startSite(
      { "hello.xml": read("helloworld"), "jsp.xml": read("hellojspworld") },
      { points: [point], classes, root: "/base" },
    );
    expect(site.host.use(point).toArray()).toMatchObject([
      { id: "hello-world", icon: "/base/images/info.png", script: "/base/extensions/hello/hello.js" },
      {
        icon: "/base/extensions/jsp/images/world.png",
        "data-url": "/base/extensions/jsp/hello_world.jsp?ID=$SESSION-ID$",
      },
    ]);
    expect(site.problems()).toEqual([]);
  });

  test("the normalizers' plug-ins are listed", async () => {
    const site = await startSite({ "normalizers.xml": read("normalizers-1.1-beta2") }, { baseVersion: "3.4" });
    expect([site.states(), site.host.manager.overview().plugins.length]).toEqual([
      ["normalizers.xml 1.1-beta2 active"],
      4,
    ]);
  });
});
