// In a process of its own, so that no row trains the compiler for another: node row.js <method> <kind>
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createHost, defineExtensionPoint } from "mortise";
import tapable from "tapable";
import { z } from "zod";
import { interleaved } from "../measure.js";

const SIZE = 100;
const client = { user: "someone" };
const [method, kind] = process.argv.slice(2);
const isSync = method === "reduce" || method === "loop";
const result = kind === "checked" ? z.number() : undefined;
const point = defineExtensionPoint({ id: "price", action: z.object({ adjust: z.function() }), result });

/** A real bundle, in which each rule is of a class of its own, as if each had another author. */
async function startHost(root) {
  const folder = join(root, "plugins/rules");
  const indexes = Array.from({ length: SIZE }, (_, index) => index);
  const code = (index) => `export const rule${index} = new (class { cents = ${index};
      ${isSync ? "" : "async"} adjust(total) { return total + this.cents; } })();
    export class Factory${index} { kept = [rule${index}];
      prepareContext(context) { return context.client.user !== "nobody ${index}"; }
      getActions() { return this.kept; } }`;
  const extension = (index) =>
    kind === "factories"
      ? `<extension id="r${index}" extends="price"><action-factory><factory-class>./index.js#Factory${index}</factory-class></action-factory></extension>`
      : `<extension id="r${index}" extends="price" action="./index.js#rule${index}"/>`;
  mkdirSync(join(folder, "META-INF"), { recursive: true });
  writeFileSync(join(folder, "index.js"), indexes.map(code).join("\n"));
  writeFileSync(join(folder, "META-INF/extensions.xml"), `<extensions>${indexes.map(extension).join("")}</extensions>`);
  return createHost({
    directory: join(root, "plugins"),
    stateDirectory: join(root, "state"),
    points: [point],
    watch: false,
  });
}

const root = mkdtempSync(join(tmpdir(), "mortise-bench-"));
const host = await startHost(root);
const rules = host.use(point, client).toArray();
const factories = host.registry.getExtensions(point).map(({ actionFactory }) => actionFactory.get());

/** Each tap calls the methods that Mortise calls. */
function tapOf(index) {
  const [rule, factory] = [rules[index], factories[index]];
  if (kind === "factories" && method === "reduce")
    return (total, context) => {
      if (factory.prepareContext(context) === false) return total;
      const actions = factory.getActions(context);
      let value = total;
      for (let at = 0; at < actions.length; at++) value = actions[at].adjust(value);
      return value;
    };
  if (kind === "factories")
    return (total, context) => factory.prepareContext(context) && factory.getActions(context)[0].adjust(total);
  if (!result) return (total) => rule.adjust(total);
  return method === "reduce"
    ? (total) => result.parse(rule.adjust(total))
    : (total) => rule.adjust(total).then(result.parse);
}

function hookOf(Hook, tap) {
  const hook = new Hook(["total", "context"]);
  for (let index = 0; index < SIZE; index++) hook[tap](`tap ${index}`, tapOf(index));
  return hook;
}

const ROWS = {
  /** No Mortise: the least that one call site for all actions can cost. */
  loop() {
    const hook = hookOf(tapable.SyncWaterfallHook, "tap");
    return [() => rules.reduce((total, rule) => rule.adjust(total), 0), () => hook.call(0, { client })];
  },
  reduce() {
    const hook = hookOf(tapable.SyncWaterfallHook, "tap");
    return [
      () => host.use(point, client).reduce((total, rule) => rule.adjust(total), 0),
      () => hook.call(0, { client }),
    ];
  },
  reduceAsync() {
    const hook = hookOf(tapable.AsyncSeriesWaterfallHook, "tapPromise");
    return [
      () => host.useAsync(point, client).reduce((total, rule) => rule.adjust(total), 0),
      () => hook.promise(0, { client }),
    ];
  },
  callParallel() {
    const hook = hookOf(tapable.AsyncParallelHook, "tapPromise");
    return [
      () => host.useAsync(point, client).callParallel((rule) => rule.adjust(0)),
      () => hook.promise(0, { client }),
    ];
  },
};

const [mortise, peer] = ROWS[method]();
const sum = (SIZE * (SIZE - 1)) / 2;
assert.equal(
  [await mortise()].flat().reduce((total, cents) => total + cents),
  sum,
);
assert.equal(await peer(), method === "callParallel" ? undefined : sum);

/** Gives microseconds of CPU time for each call, from a batch that takes about 30 ms. */
async function measurer(call) {
  let times = 1;
  const batch = async () => {
    const before = process.cpuUsage();
    for (let done = 0; done < times; done++) isSync ? call() : await call();
    const { user, system } = process.cpuUsage(before);
    return user + system;
  };
  for (let round = 0; round < 5; round++) while ((await batch()) < 30_000) times *= 2;
  return async () => (await batch()) / times;
}

console.log(JSON.stringify(await interleaved(21, { mortise: await measurer(mortise), peer: await measurer(peer) })));
await host.close();
rmSync(root, { recursive: true });
