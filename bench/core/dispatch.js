// In a process of its own, so that no row trains the compiler for another: node dispatch.js <row> [extensions] [other points]
import assert from "node:assert/strict";
import { createHooks } from "hookable";
import { defineExtensionPoint, FixedActionFactory, Registry } from "mortise";
import tapable from "tapable";
import { z } from "zod";
import { interleaved, timed } from "../measure.js";

const [row, size = 100, others = 0] = process.argv.slice(2).map((text, index) => (index ? Number(text) : text));
const action = z.object({ title: z.string(), width: z.number().optional() });
const point = defineExtensionPoint({ id: "bench.menu", action });
const client = { user: "someone" };

/** Each from source of its own, as in real bundles: classes made by one function would share their compiled code. */
function ofItsOwnClass(index, actions, kind = "") {
  return new Function(`return new (class Factory${index} {
    kept = [{ title: "Item ${index}", width: ${index} }];
    ${kind} prepareContext(context) { return context.client.user !== "nobody ${index}"; }
    ${kind} getActions(context) { return ${actions}; }
  })()`)();
}

const toArray = (registry) => () => registry.use(point, client).toArray();
const forOf = (registry) => () => {
  const all = [];
  for (const one of registry.use(point, client)) all.push(one);
  return all;
};

function withTapable(factories, check) {
  const hook = new tapable.SyncHook(["context", "all"]);
  for (const [index, factory] of factories.entries()) {
    hook.tap(`tap ${index}`, (context, all) => {
      if (factory.prepareContext(context) === false) return;
      const actions = factory.getActions(context);
      for (let at = 0; at < actions.length; at++)
        if (!check || check.safeParse(actions[at]).success) all.push(actions[at]);
    });
  }
  return () => {
    const all = [];
    hook.call({ client, point }, all);
    return all;
  };
}

function withHookable(factories) {
  const hooks = createHooks();
  for (const factory of factories) {
    hooks.hook("menu", async (context, all) => {
      if ((await factory.prepareContext(context)) !== false) all.push(...(await factory.getActions(context)));
    });
  }
  return async () => {
    const all = [];
    await hooks.callHook("menu", { client, point }, all);
    return all;
  };
}

const kept = (index) => ofItsOwnClass(index, "this.kept");
const ROWS = {
  kept: [kept, toArray, withTapable],
  loop: [kept, forOf, withTapable],
  fixed: [(index) => new FixedActionFactory({ title: `Item ${index}`, width: index }), toArray, withTapable],
  fresh: [
    (index) => ofItsOwnClass(index, `[{ title: context.client.user, width: ${index} }]`),
    toArray,
    (factories) => withTapable(factories, action),
  ],
  async: [
    (index) => ofItsOwnClass(index, "this.kept", "async"),
    (registry) => () => registry.useAsync(point, client).toArray(),
    withHookable,
  ],
};

const [make, ours, theirs] = ROWS[row];
const factories = Array.from({ length: size }, (_, index) => make(index));
const registry = new Registry();
registry.registerExtensionPoint(point);
for (const [index, actionFactory] of factories.entries())
  registry.registerExtension({ id: `item${index}`, extends: point, index, actionFactory });
for (let index = 0; index < others; index++) {
  registry.registerExtensionPoint({ id: `other${index}`, action });
  registry.registerExtension({ id: `more${index}`, extends: `other${index}`, actionFactory: { getActions: () => [] } });
}
const [mortise, peer] = [ours(registry), theirs(factories)];
assert.equal((await mortise()).length, size);
assert.deepEqual(await mortise(), await peer());

/** Gives microseconds for each call, from a batch that takes about 50 ms. */
async function measurer(call) {
  let [times, latest] = [1, undefined];
  const batch = async () => {
    for (let done = 0; done < times; done++) latest = row === "async" ? await call() : call();
    assert.equal(latest.length, size);
  };
  while ((await timed(batch)) < 50) times *= 2;
  return async () => (1000 * (await timed(batch))) / times;
}

console.log(JSON.stringify(await interleaved(21, { mortise: await measurer(mortise), peer: await measurer(peer) })));
