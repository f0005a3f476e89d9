import { EventEmitter } from "node:events";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { extension, zip } from "../support/bundles.js";
import { faultsOf, tool } from "../support/isolation.js";
import { outcomeOf, startRunner, toolFiles } from "../support/sandbox.js";
import { thrownBy } from "../support/site.js";

const OWN_POINT = '<extension-point id="a.own"><action-class>./any.js</action-class></extension-point>';
const ANY = { "any.js": 'import { z } from "zod"; export default z.any();' };

class Account extends EventEmitter {
  static made = 0;
  #balance = 5;
  constructor() {
    super();
    Account.made++;
    Object.defineProperty(this, "unlisted", { value: "unlisted" });
  }
  balance() {
    return this.#balance;
  }
}

/** Sends `wire` as the argument of `api.take`. */
const sendRaw = ({ api, forge }, wire) =>
  forge(
    (message) => JSON.stringify([...message.slice(0, 6), "WIRE"]).replace('"WIRE"', () => `["array",${wire}]`),
    () => api.take(),
  );

describe("values that cross", () => {
  test("every constructor and prototype that they lead to is the sandbox's own", async () => {
    const site = await startRunner();
    const values = [
      ...[{}, [], () => {}, async () => {}, class {}, new Account(), new Map(), new Date(), /a/, new TypeError("e")],
      ...[Promise.resolve(), (function* () {})(), Buffer.from("a"), new URL("http://localhost/"), new Response("a")],
      ...[new AbortController().signal, Object, Promise, Object.prototype, Account.prototype],
    ];
    const probe = (_, values) => {
      const seen = new Set(values);
      for (const value of seen) {
        for (const next of [Object.getPrototypeOf(value), value.constructor, value.prototype])
          if (Object(next) === next) seen.add(next);
        if (Object.isExtensible(value)) Reflect.defineProperty(value, "polluted", { value: true });
      }
      const makers = [...seen].filter((one) => typeof one === "function" && one.name === "Function");
      return makers.map((maker) => maker === Function && maker("return typeof process")());
    };
    expect(site.run(probe, values)).toEqual(["undefined"]);
    expect(values.filter((value) => "polluted" in value)).toEqual([]);
  });

  test("a forged message reaches no hidden member, and changes nothing through a handle", async () => {
    const account = new Account();
    const site = await startRunner({ api: { account } });
    const ask = ({ api, forge }, operation, member, args = []) => {
      const { balance } = api.account;
      return forge((message) => [...message.slice(0, 3), operation, message[4], member, ["array", ...args]], balance);
    };
    expect(site.run(ask, "call", "balance")).toBe(5);
    const made = Account.made;
    const names = "constructor __proto__ prototype _events unlisted __defineGetter__ __lookupGetter__ valueOf".split(
      " ",
    );
    for (const member of [...names, ...names.map((name) => [name])]) {
      expect(await outcomeOf(() => site.run(ask, "get", member) ?? "not offered"), member).toMatch(/not offered/);
      for (const operation of ["call", "new", "instanceof", "set", "delete", "keys", "own", "other"])
        expect(() => site.run(ask, operation, member, [{}]), `${operation} ${member}`).toThrow(/not offered/);
    }
    expect(() => site.run(ask, "set", "balance", [1])).toThrow(/not offered/);
    expect([Account.made, account.balance(), Object.getPrototypeOf(account)]).toEqual([made, 5, Account.prototype]);
  });

  test("a handle's number means nothing to another sandbox", async () => {
    const other = zip(
      toolFiles({ "index.js": "export default { run(...given) { this.kept = given; } };" }, { id: "b" }),
    );
    const site = await startRunner({ others: { "b.zip": other } });
    let calls = 0;
    site.host
      .use(tool)
      .toArray()[1]
      .run(...Array.from({ length: 50 }, () => () => calls++));
    const guess = ({ forge }) => {
      for (const id of [...Array(60).keys(), -1, 0.5, "1", "__proto__", null, {}])
        try {
          forge((message) => [...message.slice(0, 3), "call", id, null, ["array"]]);
        } catch {}
    };
    site.run(guess);
    expect(calls).toBe(0);
  });

  test("nothing that Mortise hands it leads on to the host's factories, registry or process", async () => {
    const code = `export default class {
      attach(point) { this.point = point; }
      getActions(context) { return [{ crawl: () => crawl([context, this.point, context.bundle.use("a.own"), context.bundle.use("a.own").iterate()]) }]; }
    }
    function crawl(roots) {
      roots[3].next();
      const [seen, names] = [new Set(roots), new Set()];
      for (const value of seen) {
        if (seen.size > 2000 || typeof value === "function" || "_zod" in value) continue;
        for (let level = value; level && level !== Object.prototype; level = Object.getPrototypeOf(level))
          for (const name of Object.getOwnPropertyNames(level)) {
            names.add(name);
            try { if (Object(value[name]) === value[name]) seen.add(value[name]); } catch {}
          }
      }
      return [...names];
    }`;
    const body = OWN_POINT + extension("a.factory", "./factory.js", "", { point: tool.id });
    const site = await startRunner({ files: { ...ANY, "factory.js": code }, head: { body } });
    site.host.registry.registerExtension({
      id: "hosts",
      extends: "a.own",
      actionFactory: { vault: {}, getActions: () => [{}] },
    });
    const names = site.host
      .use(tool)
      .call((one) => one.crawl?.() ?? [])
      .flat();
    expect(names).toEqual(expect.arrayContaining(["pointId", "toArray", "hasNext", "getAttribute"]));
    const inner = "vault binding dispatcher registry invocation drained files release directory env".split(" ");
    expect(names.filter((name) => inner.includes(name))).toEqual([]);
  });

  test("what it sends or sets as a parameter pollutes no prototype", async () => {
    const taken = [];
    const site = await startRunner({ api: { take: (value) => void taken.push(value) } });
    const polluted = '{"polluted":true}';
    for (const wire of [
      `{"__proto__":${polluted},"constructor":{"prototype":${polluted}}}`,
      `["object",900,null,[["__proto__",${polluted}],[["__proto__"],${polluted}]]]`,
      `["object",901,["A","__proto__",[["__proto__",["field"]],["polluted",["field"]]]],[]]`,
      `["packed","Error",902,["array","Error","E","m","s",{"__proto__":${polluted}}]]`,
      `["packed","Error",903,["array","Object","E","m","s",{"a":["global","Object"]}]]`,
    ])
      site.run(sendRaw, wire);
    expect(taken.map((value) => Object.getPrototypeOf(value) === Object.prototype)).toEqual([
      true,
      true,
      false,
      false,
      false,
    ]);
    expect(taken[3].polluted).toBe(undefined);
    const parameters = ["__proto__", "constructor", "__proto__.polluted"].map((name) => `<${name}>x</${name}>`);
    for (const [index, parameter] of parameters.entries()) {
      const body = extension("item", "FixedActionFactory", `<title>T</title>${parameter}`);
      const files = toolFiles({ "index.js": "export default {};" }, { id: `p${index}`, body });
      await outcomeOf(() =>
        site.host.installFile(`p${index}.zip`, zip(files)).then(() => site.host.install(`p${index}`)),
      );
      site.titles();
    }
    for (const type of [Object, Array, Error, Function]) expect("polluted" in type.prototype).toBe(false);
  });
});

describe("messages that are not what they should be", () => {
  test.each(["{", "null", '["ask"]', '["release",1]'])(
    "%j ends the sandbox or its call, and the next use works",
    async (text) => {
      const site = await startRunner({ limits: { syncCallTimeout: 1500 } });
      const send = ({ forge }, text) => forge(() => text);
      expect(thrownBy(() => site.run(send, text)).code).toMatch(/RUNTIME_STOPPED|TIMEOUT/);
      expect(site.run(() => "well")).toBe("well");
    },
  );

  test("whatever a value claims to be, the host gets a value or the sandbox an error", async () => {
    const site = await startRunner({ api: { take() {} } });
    const words =
      `undefined number bigint symbol global seen bytes back array set map promise signal aborted function object
      writable packed Error Date RegExp Buffer Uint8Array URL Headers Request Response ReadableStream Schema Context Bundle
      method accessor field class module __proto__ constructor then length`.split(/\s+/);
    const { wire } = fc.letrec((tie) => ({
      wire: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(...words, null, 0, 1, 2, -1, 4e9),
        fc.dictionary(fc.constantFrom("length", "buffer", "byteLength", "then"), tie("wire"), { maxKeys: 2 }),
        fc
          .tuple(fc.constantFrom(...words.slice(0, 18)), fc.array(tie("wire"), { maxLength: 5 }))
          .map((one) => one.flat()),
        fc.tuple(fc.constant("packed"), fc.constantFrom(...words.slice(18, 31)), fc.nat(9), tie("wire")),
      ),
    }));
    const wires = fc.sample(wire, { seed: 15, numRuns: 2000 }).map((one) => JSON.stringify(one));
    const sendAll = (tools, send, wires) =>
      wires.filter((wire) => {
        try {
          return !send(tools, wire);
        } catch {
          return false;
        }
      }).length;
    const accepted = site.run(`(tools, wires) => (${sendAll})(tools, ${sendRaw}, wires)`, wires);
    expect(accepted).toBeGreaterThan(200);
    expect(accepted).toBeLessThan(1800);
    expect([site.host.bundles()[0].restarts, faultsOf(site)]).toEqual([0, []]);
  });

  test("a small message cannot stand for a huge one", async () => {
    const site = await startRunner({ api: { take: (value) => JSON.stringify(value).length } });
    const doubling = ({ api }, times) => {
      let list = [];
      for (let count = 0; count < times; count++) list = [list, list];
      return api.take(list);
    };
    expect(site.run(doubling, 10)).toBe(5117);
    expect(() => site.run(doubling, 60)).toThrow(/shared parts are too many/);
    expect(() => site.run(({ api }) => api.take(10n ** 20_000n))).toThrow(/bigint of more than/);
    expect(() => site.run(sendRaw, '["packed","Uint8Array",null,{"buffer":2e9}]')).toThrow(/where bytes belong/);
    const reuse = ({ api, forge }) =>
      forge(
        (message) => [...message.slice(0, 6), [...message[6], message[6][1]]],
        () => api.take(new Uint8Array(9)),
      );
    expect(() => site.run(reuse)).toThrow(/lacks some of its bytes/);
    const many = ({ forge }) => forge(() => `[${"{},".repeat(2e6)}0]`);
    expect(() => site.run(many)).toThrow(/too many values at once/);
  });

  test("an iterator without an end, where the host expects a list, is stopped", async () => {
    const limits = { syncCallTimeout: 1500, callTimeout: 1500 };
    const site = await startRunner({ api: { take: (items) => void [...items] }, limits });
    const endless = ({ api }) => api.take({ [Symbol.iterator]: () => ({ next: () => ({ value: 1 }) }) });
    expect(thrownBy(() => site.run(endless)).code).toMatch(/TIMEOUT|RUNTIME_STOPPED/);
    expect(site.run(() => "well")).toBe("well");
  });
});

describe("floods", () => {
  const limits = { isolatedMemory: 32 * 2 ** 20 };

  test("of log lines and faults are cut short, and the host's event loop goes on meanwhile", async () => {
    const site = await startRunner();
    let turns = 0;
    const timer = setInterval(() => turns++, 1);
    const flood = async () => {
      await new Promise((resolve) => setTimeout(resolve));
      for (let count = 0; count < 100; count++) console.warn("x".repeat(100_000));
    };
    await site.run(flood).finally(() => clearInterval(timer));
    const warnings = site.logger.lines.filter((line) => line.includes("logs or fails too much"));
    expect(warnings).toHaveLength(1);
    expect(site.logger.lines.length).toBeLessThan(90);
    expect(turns).toBeGreaterThan(10);
  });

  test("of timers fill only its own memory", async () => {
    const site = await startRunner({ limits: { isolatedMemory: 16 * 2 ** 20 } });
    const flood = () => {
      for (;;) setTimeout(() => {}, 1e9, new Uint8Array(4096));
    };
    expect(thrownBy(() => site.run(flood)).code).toBe("OUT_OF_MEMORY");
  });

  test.each(["promise", "signal", "function"])("of %s handles end it", async (kind) => {
    const site = await startRunner({ api: { take() {} }, limits });
    const flood = (tools, send, kind) => {
      for (let round = 1; ; round++) {
        const items = Array.from(
          { length: 20_000 },
          (_, index) => `["${kind}",${round * 1e5 + index},"function","",0,[]]`,
        );
        send(tools, `["array",${items}]`);
      }
    };
    expect(() => site.run(`(tools, kind) => (${flood})(tools, ${sendRaw}, kind)`, kind)).toThrow(
      /had the host keep more than 100000/,
    );
    expect(site.run(() => "well")).toBe("well");
  });

  test("of what the host would keep for it are refused", async () => {
    const waiting = [];
    const factory = "export default class { getActions(context) { globalThis.context = context; return []; } }";
    const body = OWN_POINT + extension("a.factory", "./factory.js", "", { point: tool.id });
    const api = { slow: () => new Promise((resolve) => waiting.push(resolve)), take() {} };
    const site = await startRunner({ files: { ...ANY, "factory.js": factory }, head: { body }, api, limits });
    const count = (step) =>
      site.run(`(tools) => {
        const [large, kept] = ["x".repeat(2 ** 20), []];
        try { while (kept.length < 2000) kept.push((${step})(tools, large, kept.length)); }
        catch ({ code }) { return [code, kept.length]; }
      }`);
    expect(count((_, large, index) => globalThis.context.setAttribute(`${index}`, large))).toEqual([
      "LIMIT_EXCEEDED",
      15,
    ]);
    expect(count(({ api }, _, index) => api.take(Symbol.for(`${index}`)))).toEqual(["LIMIT_EXCEEDED", 1000]);
    expect(count(({ api }, large) => api.slow(large))).toEqual(["LIMIT_EXCEEDED", 31]);
    await Promise.all(waiting.map((resolve) => resolve()));
    expect(count(({ bundle }, large) => bundle.use("a.own", { large }))).toEqual(["LIMIT_EXCEEDED", 31]);
  });

  test("of answers that it does not read end it", async () => {
    const site = await startRunner({ api: { large: async () => "x".repeat(2 ** 22) }, limits });
    const flood = async ({ api }) => {
      await new Promise((resolve) => setTimeout(resolve));
      for (;;) api.large();
    };
    await expect(site.run(flood)).rejects.toThrow(/bytes unread/);
  });
});

test("what its thread would need too much memory to compile or parse is refused", async () => {
  const members = Array.from({ length: 40 }, (_, index) => `a${index + 1} = a${index} + a${index}`);
  const site = await startRunner({
    files: { "large.js": " ".repeat(17 * 2 ** 20), "doubling.ts": `export enum E { a0 = "xxxxxxxx", ${members} }` },
  });
  const load = ({ load }, name) => load(name);
  await expect(site.run(load, "./large.js")).rejects.toThrow(/no file of more than 16 MiB/);
  await expect(site.run(load, `./${"a".repeat(5000)}`)).rejects.toThrow(/at most 4096 characters/);
  // Elsewhere only its time is bounded.
  if (process.platform === "linux")
    await expect(site.run(load, "./doubling.ts")).rejects.toThrow(/more time or memory/);
  expect(() => site.run(() => new URLSearchParams("a&".repeat(2e6)))).toThrow(/a query can have/);
  expect(site.host.bundles()[0].restarts).toBe(0);
});

test("large garbage in cycles is collected before it fills the memory", async () => {
  const site = await startRunner({ limits: { isolatedMemory: 64 * 2 ** 20 } });
  const litter = () => {
    const list = [new Uint8Array(2 ** 20).fill(1)];
    return list.push(list);
  };
  for (let count = 0; count < 300; count++) expect(site.run(litter)).toBe(2);
  expect(site.host.bundles()[0].restarts).toBe(0);
});
