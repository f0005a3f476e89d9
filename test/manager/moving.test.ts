import { describe, expect, test } from "vitest";
import { working } from "../support/bundles.js";
import { Site, startSite } from "../support/site.js";

describe("an application that moves", () => {
  async function moved(folder) {
    const site = await startSite({ "a.zip": working("a", "1.0"), "x.zip": working("x", "1.0") });
    await site.host.manager.addIgnore(site.path("x.zip"));
    await site.change({ "a.zip": "damaged" });
    await site.move(folder);
    return site.start();
  }

  test.each(["plugins", "renamed"])("keeps what is ignored, and its last good copies (to %s)", async (folder) => {
    const site = await moved(folder);
    expect([site.titles(), site.host.bundles()[0].file]).toEqual([["a 1.0"], site.path("a.zip")]);
    await expect(site.host.installFile("x.zip", working("x", "2.0"))).rejects.toThrow("ignored");
  });

  test("can stop ignoring a file by its new path", async () => {
    const site = await moved();
    await site.host.manager.removeIgnore(site.path("x.zip"));
    expect((await site.start()).titles()).toEqual(["a 1.0", "x 1.0"]);
  });

  test("tells files of one name apart by their folders", async () => {
    const site = new Site({ "one/x.zip": working("x", "1.0"), "two/x.zip": working("y", "1.0") });
    const start = () => site.start({ directory: [site.path("one"), site.path("two")] });
    await (await start()).host.manager.addIgnore(site.path("one/x.zip"));
    await site.move();
    expect((await start()).titles()).toEqual(["y 1.0"]);
  });
});

describe("of two hosts that share a state directory, the older", () => {
  const forHost = (version, range) => working("a", version, { requires: `<host version="${range}"/>` });

  test.each([
    ["sees", 5],
    ["is down for", 2],
  ])("runs on after a restart, if it %s updates that it cannot run", async (how, updates) => {
    const site = await startSite({ "a.zip": forHost("1.0", ">=1") }, { version: "1.0.0" });
    const newer = await site.open({ version: "2.0.0" });
    if (how !== "sees") await site.host.close();
    for (let update = 0; update < updates; update++) {
      site.write({ "a.zip": forHost(`2.${update}`, ">=2") });
      await newer.scan();
      if (how === "sees") await site.host.scan();
    }
    await site.start();
    expect([site.titles(), site.codes()]).toEqual([["a 1.0"], ["REQUIREMENT_UNMET"]]);
    expect((await site.start({ version: "2.0.0" })).titles()).toEqual([`a 2.${updates - 1}`]);
  });
});
