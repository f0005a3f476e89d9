// Compiled, never run. Each @ts-expect-error fails the build if the line under it compiles.

import { expectTypeOf } from "expect-type";
import fastify from "fastify";
import {
  type ActionFactory,
  type ActionOf,
  clientType,
  createHost,
  defineExtensionPoint,
  FixedActionFactory,
  LazyFactory,
  Registry,
} from "mortise";
import { createAdminClient, createAdminHandler } from "mortise/admin";
import { loadBundle } from "mortise/testing";
import {
  createWebHandler,
  menuPoint,
  PageContext,
  renderMenu,
  toFastifyPlugin,
  toNodeHandler,
  withWeb,
} from "mortise/web";
import { z } from "zod";

abstract class Tool {
  abstract run(): number;
}

const menu = defineExtensionPoint({
  id: "menu",
  action: z.object({ title: z.string(), width: z.number().default(1), size: z.string().transform(Number) }),
  client: clientType<{ user: string }>(),
  rendererFactory: { getRenderer: ({ client }) => ({ render: ({ title }) => title + client.user }) },
});
const tools = defineExtensionPoint({ id: "tools", action: Tool });
const rows = defineExtensionPoint({
  id: "rows",
  action: {
    type: "object",
    properties: { label: { type: "string" }, tags: { type: "array", items: { enum: ["a", "b"] } } },
    required: ["label"],
  },
  client: z.object({ row: z.number() }),
});
const host = await createHost({ directory: "plugins", points: [menu, tools, rows] });

// A default is not promised, and a transform is not applied.
expectTypeOf<ActionOf<typeof menu>>().toEqualTypeOf<{ title: string; width?: number | undefined; size: string }>();
expectTypeOf(host.use(tools).toArray()).toEqualTypeOf<Tool[]>();
expectTypeOf(host.use("by.id").toArray()).toEqualTypeOf<unknown[]>();
expectTypeOf(host.use(tools).render((tool) => tool.run())).toEqualTypeOf<number[]>();
expectTypeOf(await host.useAsync(tools).render(async (tool) => tool.run())).toEqualTypeOf<number[]>();
expectTypeOf(host.use([menu, tools], { user: "ada" }).toArray()).toEqualTypeOf<(ActionOf<typeof menu> | Tool)[]>();

for (const row of host.use(rows, { row: 1 })) {
  expectTypeOf(row.label).toEqualTypeOf<string>();
  expectTypeOf(row.tags).toEqualTypeOf<("a" | "b")[] | undefined>();
}

for await (const item of host.useAsync(menu, { user: "ada" })) {
  // @ts-expect-error The contract has no such property.
  item.titel;
  // @ts-expect-error It may be undefined.
  item.width.toFixed();
}

// @ts-expect-error The point needs a client.
host.use(menu);
// @ts-expect-error The client is of another type.
host.use(menu, { user: 1 });
// @ts-expect-error One client must suit both points.
host.use([menu, rows], { user: "ada" });
// @ts-expect-error There is no such event.
host.on("changed", () => {});

const registry = new Registry();
const factory: ActionFactory<ActionOf<typeof menu>, { user: string }> = {
  getActions: ({ client }) => [{ title: client.user, size: "1" }],
};
registry.registerExtension({ id: "a", extends: menu, actionFactory: factory });
registry.registerExtension({
  id: "b",
  extends: menu,
  actionFactory: new FixedActionFactory({ title: "b", size: "1" }),
});
registry.registerExtension({
  id: "c",
  extends: rows,
  actionFactory: { getActions: async ({ client }) => [{ label: client.row.toFixed() }] },
});
registry.registerExtension({
  id: "lazy",
  extends: menu,
  actionFactory: new LazyFactory(() => new FixedActionFactory({ title: "b" })),
});
// @ts-expect-error The factory is for another point.
registry.registerExtension({ id: "d", extends: tools, actionFactory: factory });
// @ts-expect-error The action breaks the contract.
registry.registerExtension({ id: "e", extends: rows, actionFactory: { getActions: () => [{ label: 1 }] } });

const site = await createHost(withWeb({ directory: "plugins", autoInstall: false }));
const handlers = [
  createWebHandler(site),
  createAdminHandler(site, { authorize: () => ({ user: "admin", permission: "read" }) }),
];
toNodeHandler(...handlers);
createWebHandler(site, { user: async () => ({ name: "a" }), guard: (_, { user }) => user.name === "a" });
// @ts-expect-error There is no such option.
withWeb({ directory: "plugins", wach: false });
fastify().register(toFastifyPlugin(...handlers), { prefix: "/app" });
renderMenu((await loadBundle("bundle")).use(menuPoint, new PageContext()));
// @ts-expect-error A web point needs a page.
site.use(menuPoint);
// @ts-expect-error The admin handler needs authorize.
createAdminHandler(site, {});

const admin = createAdminClient({ url: "http://localhost/admin/api" });
expectTypeOf((await admin.updateBundle({ id: "a", enabled: false })).changes.removed).toEqualTypeOf<
  readonly string[]
>();
// @ts-expect-error It needs an id.
admin.updateBundle({ enabled: false });

await Promise.all([["a"].map(host.enable), ["a"].map(host.disable), ["a"].map(host.uninstall)].flat());
await host.disable("a", { scope: "acme" });
await host.configure("a", { smtp: { login: { $env: "LOGIN" } }, old: null }, { merge: true, scope: "acme" });
await createHost({ directory: "plugins", scope: (client: { readonly tenant?: string }) => client.tenant });
