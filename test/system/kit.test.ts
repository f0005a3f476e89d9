import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createAdminClient } from "mortise/admin/client";
import { beforeAll, expect, test, vi } from "vitest";
import { consumer, succeed, USER_ENV } from "../support/consumer.js";
import { background, ROOT, run } from "../support/processes.js";
import { temporaryFolder } from "../support/site.js";

const project = consumer();
const KIT = "shop-kit-1.0.0.tgz";
const env = { ...USER_ENV, npm_config_prefer_offline: "true" };
const init = (...args) =>
  run(process.execPath, ["node_modules/mortise/dist/cli/main.js", "init", ...args], { cwd: project.folder, env });

beforeAll(() => succeed(project.folder, "npm", ["pack", join(ROOT, "examples/shop/kit")]), 120_000);

test("from the shop's packed kit, a provider is scaffolded, taken to another machine, checked, tested, packed and run", async () => {
  const made = join(temporaryFolder(), "delivery");
  expect(await init(made, "--sdk", KIT, "--point", "shop.payment")).toMatchObject({ status: 0, stderr: "" });
  for (const name of ["package.json", "package-lock.json"])
    expect(readFileSync(join(made, name), "utf8")).not.toMatch(/file:(\.\.|\/)/);
  const moved = temporaryFolder();
  cpSync(made, moved, { recursive: true, filter: (path) => !path.includes("node_modules") });
  await succeed(moved, "npm", ["ci", "--ignore-scripts", "--no-audit", "--no-fund"], env);
  expect((await succeed(moved, "npm", ["test"], { NO_COLOR: "1" })).stdout).toMatch(/Tests +1 passed/);
  await succeed(moved, "npm", ["run", "pack"]);
  expect((await succeed(moved, "npx", ["mortise", "validate", "delivery-0.1.0.zip"])).stdout).toContain("is valid");
  const zip = readFileSync(join(moved, "delivery-0.1.0.zip"));
  expect(zip.length).toBeLessThan(10_000);

  const shop = background([`${ROOT}examples/shop/dist/main.js`], { cwd: temporaryFolder(), env: { PORT: "0" } });
  const [, url, token] = await vi.waitFor(() => /(http:\S+)\n.* is (\S+)\n/.exec(shop.output).slice(), 30_000);
  await createAdminClient({ url: `${url}admin/api`, token }).uploadBundle({ name: "delivery.zip", bytes: zip });
  const order = { customer: "Ada", product: "Mug", quantity: "1", provider: "delivery.action", account: "555" };
  const page = await fetch(url, { method: "POST", body: new URLSearchParams(order) });
  expect(await page.text()).toContain("reference delivery-1");
  await vi.waitFor(() => expect(shop.output).toMatch(/From delivery: .*Have 15\.00 euros/));
}, 400_000);

test("a point that has no template gets an action from its contract, which compiles and meets that", async () => {
  project.write({
    "own-kit/package.json": JSON.stringify({
      name: "@acme/kit",
      version: "1.0.0",
      type: "module",
      exports: "./index.js",
    }),
    "own-kit/index.js": `import { defineExtensionPoint } from "mortise"; import { z } from "zod";
      export const card = defineExtensionPoint({ id: "acme.card", action: z.object({
        kind: z.enum(["räk", "b"]), "data-link": z.url(), size: z.int().min(50), note: z.string().optional(),
        tags: z.array(z.object({ on: z.boolean() })).min(1), draw: z.function() }) });`,
    "own-kit/index.d.ts": `import type { ExtensionPoint } from "mortise";
      export declare const card: ExtensionPoint<{ kind: "räk" | "b"; "data-link": string; size: number; tags: { on: boolean }[]; draw(size: number): string }>;`,
  });
  const made = join(temporaryFolder(), "card");
  expect(await init(made, "--sdk", "./own-kit")).toMatchObject({ status: 0, stderr: "" });
  expect((await succeed(made, "npm", ["test"], { NO_COLOR: "1" })).stdout).toMatch(/Tests +1 passed/);
}, 400_000);

test("a wrong point or kit is named, and leaves nothing", async () => {
  const [empty, missing] = [temporaryFolder(), join(temporaryFolder(), "new")];
  const ends = [
    await init(empty, "--id", "a", "--sdk", KIT, "--point", "shop.pay"),
    await init(missing, "--sdk", "no.tgz"),
  ];
  expect(ends).toMatchObject([
    { status: 1, stderr: expect.stringMatching(/no point "shop\.pay".*shop\.payment/) },
    { status: 1, stderr: expect.stringMatching(/no\.tgz: There is no such kit/) },
  ]);
  expect([readdirSync(empty), existsSync(missing)]).toEqual([[], false]);
}, 400_000);
