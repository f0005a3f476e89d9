// The same bundles and the same calls, at every level.
import { EventEmitter } from "node:events";
import { join } from "node:path";
import { Readable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { defineExtensionPoint, MortiseError, perBundle, Refusal } from "mortise";
import { createWebHandler, servicesOf, servicesPoint, withWeb } from "mortise/web";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { checkOut, listProviders } from "../../examples/shop/checkout.js";
import * as points from "../../examples/shop/kit/src/points.js";
import { extension, factory, needs, titled } from "../support/bundles.js";
import { actionOf, approve, bundleOf, faultsOf, LEVELS, startAt, tool, toolBundle } from "../support/isolation.js";
import { ROOT } from "../support/processes.js";
import { menu, thrownBy } from "../support/site.js";

const menuBundle = (code, parameters = "", head = {}, more = "") =>
  bundleOf("a", extension("a.item", "./index.js", parameters, { extra: more }), { "index.js": code }, head);

describe.each(LEVELS)("at %s", (level) => {
  const start = (files, options) => startAt(level, files, options);
  const startTool = (code, options) => start({ "a.zip": toolBundle(code) }, options);

  test("a factory gets its parameters, its context and its point, and can be configured", async () => {
    const code = `export default class {
      count = 0; #label = ""; #found = new WeakMap();
      setLabel(label) { this.#label = label; }
      attach(point) { this.attached = point.id; }
      prepareContext(context) { this.#found.set(context, context.client.user); return context.client.user !== "nobody"; }
      getActions(context) {
        const { point, extension, bundle } = context;
        context.setAttribute("uses", (context.getAttribute("uses") ?? 0) + 1);
        const parts = [this.#label, this.count + 1, this.#found.get(context), this.attached, point.id, extension.id, bundle.id];
        return [{ title: [...parts, context.getAttribute("uses")].join() }];
      }
    }`;
    const site = await start({ "a.zip": menuBundle(code, "<count>2</count><label>Hi</label><lable>x</lable>") });
    const titles = (user) =>
      site.host
        .use(menu, { user })
        .toArray()
        .map(({ title }) => title);
    expect(titles("ann")).toEqual(["Hi,3,ann,app.menu,app.menu,a.item,a,1"]);
    expect(titles("nobody")).toEqual([]);
    expect(site.codes("a")).toEqual(["UNUSED_PARAMETER"]);
    await site.host.configure("a.item", { count: 9 });
    const [{ title }] = await site.host.useAsync(menu, { user: "bo" }).toArray();
    expect(title).toMatch(/^Hi,10,bo,/);
    await expect(site.host.configure("a.item", { count: "many" })).rejects.toThrow(/"count"/);
    expect(site.faults).toEqual([]);
  });

  test("a factory's zod parameters are parsed and described", async () => {
    const members =
      'static parameters = z.object({ size: z.int().default(4).describe("How big.") }); constructor({ size }) { this.size = size; }';
    const site = await start({
      "a.zip": menuBundle(`import { z } from "zod"; ${titled("String(this.size * 2)", members)}`),
    });
    expect(site.titles()).toEqual(["8"]);
    expect(site.host.manager.describeParameters("a.item")).toMatchObject([
      { name: "size", type: "number", default: "4", description: "How big." },
    ]);
  });

  test("the built-in factories make a bundle's bean, and its fixed action", async () => {
    const bean = `export default class { width = 0; #title = ""; setTitle(title) { this.#title = title; }
      get title() { return this.#title + this.width; } }`;
    const body =
      extension("a.bean", "BeanActionFactory", "<beanClass>./bean.js</beanClass><title>B</title><width>7</width>") +
      extension("a.fixed", "FixedActionFactory", "<title>F</title>");
    const site = await start({ "a.zip": bundleOf("a", body, { "bean.js": bean }) });
    expect(site.titles()).toEqual(["B7", "F"]);
    expect(site.host.use(menu).toArray()[0].width).toBe(7);
  });

  test("values keep their types, their shared parts and their cycles", async () => {
    const site = await startTool("export default { echo: (value) => value };");
    const shared = { n: 1 };
    const cycle = { name: "loop" };
    cycle.self = cycle;
    const value = {
      scalars: [undefined, null, -0, Number.NaN, Number.NEGATIVE_INFINITY, 2n ** 70n, "\ud800\0é😀", Symbol.for("s")],
      built: [new Date(5), /a/gi, new Map([[shared, [1]]]), new Set([shared]), new URL("https://a.example/?b=c")],
      bytes: [new Uint8Array([1, 2]), new Float64Array([0.5]), new Uint8Array([3]).buffer],
      odd: JSON.parse('{ "__proto__": { "polluted": 1 }, "2": "b", "1": ["undefined"] }'),
      twice: [shared, shared],
      cycle,
    };
    const back = actionOf(site).echo(value);
    expect(back).toEqual(value);
    expect(back.twice[0]).toBe(back.twice[1]);
    expect(back.cycle.self).toBe(back.cycle);
    expect(back.odd.polluted).toBeUndefined();
  });

  test("functions call back and forth, and keep their identity and their `this`", async () => {
    const site = await startTool(`export default {
      base: 10,
      add(n) { return this.base + n; },
      descend: (n, back) => (n === 0 ? 0 : 1 + back(n - 1)),
      counter() { let count = 0; return () => ++count; },
      same: (a, b) => a === b,
      echo: (value) => value,
    };`);
    const action = actionOf(site);
    const back = (n) => action.descend(n, back);
    const next = action.counter();
    expect(action.add(5)).toBe(15);
    expect(back(20)).toBe(20);
    expect([next(), next()]).toEqual([1, 2]);
    expect(action.same(back, back)).toBe(true);
    expect(action.echo(back)).toBe(back);
  });

  test("an instance has its fields, methods and accessors, and comes back as itself", async () => {
    class Cart {
      owner = "ann";
      events = new EventEmitter();
      #items = [];
      add(item) {
        this.#items.push(item);
      }
      get size() {
        return this.#items.length;
      }
      *[Symbol.iterator]() {
        yield* this.#items;
      }
    }
    const site = await startTool(`export default { fill(cart) {
      const listener = (item) => cart.add(item);
      cart.events.on("offer", listener); cart.events.emit("offer", "tea");
      cart.events.off("offer", listener); cart.events.emit("offer", "milk");
      return { said: [cart.owner, cart.size, ...cart, cart.constructor.name].join(), cart };
    } };`);
    const cart = new Cart();
    const result = actionOf(site).fill(cart);
    expect(result.said).toBe("ann,1,tea,Cart");
    expect(result.cart).toBe(cart);
  });

  test("errors keep their name, code, cause and the author's line, and the host's come back as themselves", async () => {
    const site = await startTool(`import { Refusal } from "mortise";
      export default {
        fail() { throw Object.assign(new RangeError("too far", { cause: new Error("why") }), { code: "E_FAR" }); },
        refuse() { throw new Refusal("no"); },
        pass: (work) => work(),
      };`);
    const error = thrownBy(() => actionOf(site).fail());
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({ name: "RangeError", message: "too far", code: "E_FAR", cause: { message: "why" } });
    expect(error.stack).toMatch(/a\.zip\/index\.js:3:/);
    expect(() => site.host.use(tool).call((action) => action.refuse())).toThrow(Refusal);
    const own = new MortiseError("TIMEOUT", "mine");
    const fail = () => {
      throw own;
    };
    expect(thrownBy(() => actionOf(site).pass(fail))).toBe(own);
    expect(site.faults).toEqual([]);
  });

  test("promises, signals, generators and streams work both ways", async () => {
    const site = await startTool(`export default {
      double: (promise) => promise.then((n) => n * 2),
      wait: (signal) => new Promise((resolve) => signal.addEventListener("abort", () => resolve(signal.reason))),
      async *count() { yield 1; yield 2; },
      async sum(numbers) { let sum = 0; for await (const n of numbers) sum += n; return sum; },
      async drain(stream) { return new Response(stream).text(); },
      stream: () => new ReadableStream({ start(out) { out.enqueue("a"); out.enqueue("b"); out.close(); } }),
    };`);
    const action = actionOf(site);
    const controller = new AbortController();
    const waiting = action.wait(controller.signal);
    controller.abort("enough");
    expect(await waiting).toBe("enough");
    expect(await action.double(setTimeout(5, 21))).toBe(42);
    await expect(action.double(Promise.reject(new Error("no")))).rejects.toThrow("no");
    expect(await Readable.from(action.count()).toArray()).toEqual([1, 2]);
    expect(await action.sum(Readable.from([1, 2, 3]))).toBe(6);
    expect(await action.drain(new Response("héllo").body)).toBe("héllo");
    expect(await Readable.from(action.stream()).toArray()).toEqual(["a", "b"]);
  });

  test("every way of calling gives the same answer, also where the host computes with a result", async () => {
    const code = (n) => `export default { add: (x) => x + ${n}, applies: () => ${n > 1}, wrap: (next) => next() };`;
    const site = await start({ "a.zip": toolBundle(code(1)), "b.zip": toolBundle(code(2), { id: "b" }) });
    for (const use of [() => site.host.use(tool), () => site.host.useAsync(tool)]) {
      expect(await use().call((one) => one.add(1))).toEqual([2, 3]);
      expect(await use().reduce((sum, one) => one.add(sum), 0)).toBe(3);
      expect(await use().reduce((sum, one) => one.add(sum) * 10, 0)).toBe(120);
      expect(await use().first((one) => (one.applies() ? one.add(0) : undefined))).toBe(2);
      expect(
        await use().around(
          (one, next) => one.wrap(next),
          () => "core",
        ),
      ).toBe("core");
      expect(await use().one("b.tool", (one) => one.add(5))).toBe(7);
    }
    expect(await site.host.useAsync(tool).callParallel((one) => one.add(1))).toEqual([2, 3]);
    expect(site.faults).toEqual([]);
  });

  test("a call that hangs has its deadline and its signal, and the bundle keeps its state", async () => {
    const quick = defineExtensionPoint({ id: tool.id, action: {}, timeout: 100 });
    const code = `let why; export default { why: () => why,
      hang: (signal) => new Promise(() => signal.addEventListener("abort", () => { why = signal.reason.code; })) };`;
    const site = await startTool(code, { points: [quick] });
    expect(await site.host.useAsync(quick).call((one, { signal }) => one.hang(signal))).toEqual([]);
    expect(await site.host.useAsync(quick).call((one) => one.why())).toEqual(["TIMEOUT"]);
    expect(faultsOf(site)).toEqual(["call TIMEOUT"]);
  });

  test("an action that breaks the contract is a fault, and so is a promise under use", async () => {
    const site = await start({
      "a.zip": menuBundle(
        "export default class { getActions({ client }) { return client ? Promise.resolve([]) : [{ title: 1 }]; } }",
      ),
    });
    expect([site.host.use(menu).toArray(), site.host.use(menu, true).toArray()]).toEqual([[], []]);
    expect(faultsOf(site)).toEqual(["create INVALID_ACTION", "create UNEXPECTED_PROMISE"]);
  });

  test("a renderer renders", async () => {
    const point = defineExtensionPoint({ id: menu.id, action: menu.action, allowRendererOverride: true });
    const code = `${titled('"Tea"')}
      export class Bold { mark = ""; getRenderer({ client }) { return { render: ({ title }) => this.mark + title + client }; } }`;
    const body = `<extension id="a.item" extends="app.menu">${factory("./index.js")}
      ${factory("./index.js#Bold", "<mark>*</mark>", "renderer-factory")}</extension>`;
    const site = await start({ "a.zip": bundleOf("a", body, { "index.js": code }) }, { points: [point] });
    expect(site.host.use(point, "!").renderDefault()).toEqual(["*Tea!"]);
    expect(await site.host.useAsync(point, "?").renderDefault()).toEqual(["*Tea?"]);
  });

  test("a shared module's functions, classes, schemas and current values are there", async () => {
    class Money {
      static zero = () => new Money(0);
      constructor(cents) {
        this.cents = cents;
      }
      plus(other) {
        return new Money(this.cents + other.cents);
      }
    }
    const even = z.number().refine((n) => n % 2 === 0, "odd");
    const api = { Money, even, rate: 1, settings: { currency: "EUR" }, lookUp: async (key) => key.toUpperCase() };
    const code = `import api, { Money, even, lookUp, settings } from "api"; import { z } from "zod";
      export default {
        total: () => new Money(3).plus(Money.zero()),
        isMoney: (value) => value instanceof Money,
        read: async () => [api.rate, settings.currency, await lookUp("a")],
        check: (n) => z.object({ n: even }).safeParse({ n }).error?.issues[0].message,
      };`;
    const action = actionOf(await startTool(code, { api }));
    expect(action.total()).toStrictEqual(new Money(3));
    expect([action.isMoney(new Money(1)), action.isMoney({ cents: 1 })]).toEqual([true, false]);
    api.rate = 2;
    expect(await action.read()).toEqual([2, "EUR", "A"]);
    expect([action.check(2), action.check(3)]).toEqual([undefined, "odd"]);
  });

  test("a shared module that is made for each bundle knows its caller, and is one for all of that bundle's files", async () => {
    const api = perBundle(({ id }) => {
      let calls = 0;
      return { whoAmI: () => `${id} ${++calls}` };
    });
    const files = {
      "index.js":
        'import { whoAmI } from "api"; import other from "./other.cjs"; export default { run: () => [whoAmI(), other()] };',
      "other.cjs": 'module.exports = () => require("api").whoAmI();',
    };
    const caller = (id) => bundleOf(id, `<extension id="${id}.tool" extends="${tool.id}" action="./index.js"/>`, files);
    const site = await start({ "a.zip": caller("a"), "b.zip": caller("b") }, { api });
    expect(site.host.use(tool).call(({ run }) => run().join())).toEqual(["a 1,a 2", "b 1,b 2"]);
  });

  test("a bundle imports one that it requires, extends its point, and shares its state", async () => {
    const point = '<extension-point id="a.greeters"><action-class>./index.js#greeter</action-class></extension-point>';
    const library = `import { getBundle } from "mortise"; import { z } from "zod";
      export const greeter = z.object({ word: z.string().refine((word) => word !== "bad"), times: z.number() });
      export let count = await 0; export function bump() { count++; }
      export default { greet: () => getBundle(import.meta).use("a.greeters").call(({ word, times }) => word.repeat(times) + count) };`;
    const own = '<extension id="a.tool" extends="app.tool" action="./index.js"/>';
    const user = `import { bump, count } from "a"; bump();
      export default class { getActions() { return [{ word: "hi" + count, times: 1 }]; } }
      export class Bad { getActions() { return [{ word: "bad", times: 1 }]; } }`;
    const at = { point: "a.greeters" };
    const uses =
      extension("b.bad", "./index.js#Bad", "", at) +
      extension("b.code", "./index.js", "", at) +
      extension("b.fixed", "FixedActionFactory", "<word>yo</word><times>2</times>", at);
    const site = await start({
      "a.zip": bundleOf("a", point + own, { "index.js": library }),
      "b.zip": bundleOf("b", uses, { "index.js": user }, needs("a")),
    });
    expect(actionOf(site).greet()).toEqual(["hi11", "yoyo1"]);
    expect(faultsOf(site)).toEqual(["create INVALID_ACTION"]);
  });

  test("it logs to the host's logger, and what it throws in a timer is its fault", async () => {
    const site = await startTool(`import { getBundle } from "mortise";
      export default { run() {
        getBundle(import.meta).logger.warn({ odd: Symbol() }, "careful");
        setTimeout(() => { throw new Error("later"); });
      } };`);
    actionOf(site).run();
    await vi.waitFor(() => expect(faultsOf(site)).toEqual(["background later"]));
    expect(site.logger.lines[0]).toBe("warn: careful");
  });

  test("an update replaces it live, a bad one is refused with its line, and a rollback returns", async () => {
    const version = (number, first = "") =>
      menuBundle(
        `${first}\nimport { trace } from "api"; import { getBundle } from "mortise";
         getBundle(import.meta).onUnload(() => trace("unload ${number}"));
         ${titled(`"${number}"`, `dispose() { trace("dispose ${number}"); }`)}`,
        "",
        { version: number },
      );
    const trace = [];
    const site = await start({ "a.zip": version("1.0") }, { api: { trace: (line) => trace.push(line) } });
    expect(site.titles()).toEqual(["1.0"]);
    await site.change({ "a.zip": version("2.0") });
    expect([site.titles(), trace]).toEqual([["2.0"], ["dispose 1.0", "unload 1.0"]]);
    for (const [number, mistake] of [
      ["3.0", 'throw new Error("broken");'],
      // QuickJS tells of no rejection that is left unhandled.
      ["3.1", level === "sandbox" ? "setImmediate(async () => null.x);" : 'Promise.reject(new Error("broken"));'],
    ]) {
      await site.change({ "a.zip": version(number, mistake) });
      expect(site.titles()).toEqual(["2.0"]);
      expect(site.problems("a")[0]).toMatchObject({ code: "LOAD_FAILED", entry: "index.js", line: 1 });
    }
    await site.host.rollback("a");
    expect(site.titles()).toEqual(["1.0"]);
  });

  test("an update waits for a call under way", async () => {
    const version = (number) =>
      toolBundle(`export default { work: (gate) => gate.then(() => "${number}") };`, { version: number });
    const site = await start({ "a.zip": version("1.0") });
    let [open, began] = [];
    const gate = new Promise((resolve) => {
      open = resolve;
    });
    const call = site.host.useAsync(tool).call((one) => {
      began = true;
      return one.work(gate);
    });
    await vi.waitUntil(() => began, { timeout: 10_000 });
    await site.change({ "a.zip": version("2.0") });
    open();
    expect(await call).toEqual(["1.0"]);
    expect(await actionOf(site).work(gate)).toBe("2.0");
  });

  test("a service starts and stops, and a servlet answers", async () => {
    const code = `let isOn = false;
      export class Service { getActions() { return [this]; } start() { isOn = true; } stop() { isOn = false; } }
      export class Echo {
        init({ parameters }) { this.lead = parameters.lead; }
        async doPost(request, { pathInfo, user, bundle }) {
          const parts = [this.lead, pathInfo, user.name, bundle.id, request.headers.get("accept-language"), await request.text(), isOn];
          return new Response(parts.join(), { status: 201, headers: { "etag": "echo" } });
        }
      }`;
    const servlets = `<servlets><servlet><servlet-name>Echo</servlet-name><servlet-class>./index.js#Echo</servlet-class>
      <init-param><param-name>lead</param-name><param-value>got</param-value></init-param></servlet></servlets>`;
    const service = extension("a.service", "./index.js#Service", "", { point: servicesPoint.id });
    const files = { "index.js": code, "META-INF/servlets.xml": servlets };
    const site = await start({ "a.zip": bundleOf("a", service, files) }, { wrap: withWeb });
    const handler = createWebHandler(site.host, { user: () => ({ name: "ann" }) });
    const ask = (init) => handler(new Request("http://host/extensions/servlet/a/Echo/more", init));
    const post = { method: "POST", body: "text", headers: { "accept-language": "w" } };
    const response = await ask(post);
    expect([response.status, response.headers.get("etag")]).toEqual([201, "echo"]);
    expect(await response.text()).toBe("got,/more,ann,a,w,text,true");
    await servicesOf(site.host).stop("a.service");
    expect(await (await ask(post)).text()).toMatch(/,false$/);
    expect((await ask()).status).toBe(405);
    expect(site.faults).toEqual([]);
  });

  test("hello-world runs unchanged", async () => {
    const site = await start({});
    await site.host.manager.addFile(join(ROOT, "extensions/hello-world"));
    await site.host.scan();
    await approve(site);
    const titles = site.host
      .use(menu, { user: "Ann" })
      .toArray()
      .map(({ title }) => title);
    expect(titles).toEqual(["Hello, world!", "Welcome back, Ann!"]);
  });

  test("the shop's bundles run unchanged", { timeout: 60_000 }, async () => {
    const directory = join(ROOT, "examples/shop/bundles");
    const { host, faults } = await start({}, { directory, points: Object.values(points) });
    const order = { customer: "Ann", product: "Mug", quantity: 5, coupon: "WELCOME", account: "4242" };
    expect(await checkOut(host, { ...order, provider: "shop.invoice.provider" })).toMatchObject({
      total: 6125,
      notes: ["Please pay within 30 days.", "You have earned 61 points."],
    });
    expect(listProviders(host).map(({ label }) => label)).toEqual(["Card", "Invoice"]);
    const byCard = { ...order, provider: "shop.card.provider" };
    expect((await checkOut(host, byCard)).reference).toMatch(/^card-/);
    await expect(checkOut(host, { ...byCard, account: "4240" })).rejects.toThrow(Refusal);
    await expect(checkOut(host, { ...byCard, quantity: 21 })).rejects.toThrow("We sell at most 20 at a time.");
    expect(faults).toEqual([]);
  });
});
