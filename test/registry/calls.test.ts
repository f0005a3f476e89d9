import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { defineExtensionPoint, Refusal, Registry, RethrowErrorHandlerFactory } from "mortise";
import { Refusal as AppRefusal } from "mortise/app";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../support/site.js";

const never = () => new Promise(() => {});
const broken = () => {
  throw new Error("broken");
};

/** Each function is the action of one extension, and they are named a, b, c and so on. */
function pointWith(actions, options = {}) {
  const logger = recordingLogger();
  const registry = new Registry({ logger });
  const point = defineExtensionPoint({ id: "p", action: Function, timeout: 50, ...options });
  const faults = [];
  registry.registerExtensionPoint(point);
  registry.on("fault", ({ extensionId, phase, error }) =>
    faults.push(`${extensionId} ${phase} ${error.code ?? error.message}`),
  );
  for (const [index, action] of actions.entries()) {
    const actionFactory = typeof action === "function" ? { getActions: () => [action] } : action;
    registry.registerExtension({ id: "abcdef"[index], extends: point, actionFactory });
  }
  return { registry, point, faults, logger };
}

describe.each(["use", "useAsync"])("%s", (how) => {
  function start(actions, options) {
    const site = pointWith(actions, options);
    const run = async (method, ...given) => site.registry[how](site.point, "client")[method](...given);
    return { ...site, run };
  }

  test("call leaves out what faults or breaks the result's contract, and gives each call its context", async () => {
    const { run, faults } = start([() => "x", broken, () => 1, () => "y"], { result: z.string() });
    const results = await run("call", (action, { extension, client }) => action() === 1 || `${extension.id} ${client}`);
    expect([results, faults]).toEqual([
      ["a client", "d client"],
      ["b call broken", "c call INVALID_RESULT"],
    ]);
  });

  test("reduce passes the value on past a fault, and past a step that gives undefined", async () => {
    const { run, faults } = start([(n) => n + 1, broken, () => {}, (n) => n * 10]);
    expect([await run("reduce", (value, action) => action(value), 1), faults]).toEqual([
      20,
      ["b call broken", "c call INVALID_RESULT"],
    ]);
  });

  test.each([0, false, ""])("first takes %j for an answer, and reaches no later extension", async (answer) => {
    const getActions = vi.fn();
    const { run } = start([() => null, broken, () => {}, () => answer, { getActions }], { result: z.literal(answer) });
    expect([await run("first", (action) => action()), getActions.mock.calls]).toEqual([answer, []]);
  });

  test("one throws for a fault in any phase, and for what is absent or declines", async () => {
    const declines = { prepareContext: () => false, getActions: broken };
    const { run } = start([
      () => 1,
      broken,
      { getActions: broken },
      { prepareContext: broken, getActions: broken },
      declines,
    ]);
    const outcomes = await Promise.all(
      [..."abcdez"].map((id) => run("one", id, (action) => action()).catch(({ code }) => code)),
    );
    expect(outcomes).toEqual([1, "EXTENSION_FAULT", "EXTENSION_FAULT", "EXTENSION_FAULT", "UNKNOWN_ID", "UNKNOWN_ID"]);
  });

  const each = {
    call: [(action) => action()],
    reduce: [(_, action) => action(), 0],
    first: [(action) => action()],
    around: [(action) => action(), () => 0],
    one: ["a", (action) => action()],
    ...(how === "useAsync" && { callParallel: [(action) => action()] }),
  };

  test.each(Object.keys(each))(
    "%s lets a refusal through, throws for a fail-closed point, and checks its function",
    async (method) => {
      const refusal = new AppRefusal("Not today");
      const refusing = start([
        () => {
          throw refusal;
        },
      ]);
      await expect(refusing.run(method, ...each[method])).rejects.toBe(refusal);
      expect([refusing.faults, refusal instanceof Refusal]).toEqual([[], true]);
      await expect(start([broken], { failClosed: true }).run(method, ...each[method])).rejects.toMatchObject({
        code: "POINT_CLOSED",
      });
      const rethrowing = start([broken], { errorHandlerFactory: new RethrowErrorHandlerFactory() });
      await expect(rethrowing.run(method, ...each[method])).rejects.toMatchObject({ code: "EXTENSION_FAULT" });
      await expect(refusing.run(method, "a")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    },
  );

  describe("around", () => {
    const after = (next, then) => (how === "use" ? then(next()) : next().then(then));
    const wrap = (name) => (next) => after(next, (inner) => `${name}(${inner})`);
    const around = (site, innermost) => site.run("around", (action, next) => action(next), innermost);

    test("skips what faults before next, keeps what next gave to one that faults after, and runs the innermost once", async () => {
      const twice = (next) => after(next, () => next());
      const innermost = vi.fn(() => "core");
      const site = start([wrap("a"), broken, (next) => after(next, broken), twice, wrap("e")]);
      expect([await around(site, innermost), innermost.mock.calls.length]).toEqual(["a(e(core))", 1]);
      expect(site.faults).toEqual(["b call broken", "c call broken"]);
    });

    test("blames nobody for what the innermost throws", async () => {
      const site = start([wrap("a"), wrap("b")]);
      await expect(around(site, broken)).rejects.toThrow("broken");
      expect(site.faults).toEqual([]);
    });

    test("lets no middleware swallow the closing of a fail-closed point", async () => {
      const swallow = (next) => {
        try {
          return how === "use" ? next() : next().catch(() => "let in");
        } catch {
          return "let in";
        }
      };
      await expect(around(start([swallow, broken], { failClosed: true }), () => "core")).rejects.toMatchObject({
        code: "POINT_CLOSED",
      });
    });

    test("does not go on for a middleware that has answered by itself", async () => {
      const [innermost, kept] = [vi.fn(), []];
      expect(await around(start([(next) => kept.push(next)]), innermost)).toBe(1);
      await expect((async () => kept[0]())()).rejects.toThrow("after its middleware had ended");
      expect(innermost).not.toHaveBeenCalled();
    });
  });

  test("suspendAfter skips an extension for 30 s after faults in a row, and then tries it once, however often it is listed", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    onTestFinished(() => vi.useRealTimers());
    const flaky = vi.fn();
    const { registry, point, run, logger } = start([flaky, () => "b"], { suspendAfter: 2 });
    const play = async (...outcomes) => {
      flaky.mockClear();
      for (const works of outcomes) {
        flaky.mockImplementation(works ? () => "a" : broken);
        await run("render", () => "listed");
        await run("call", (action) => action());
      }
      return flaky.mock.calls.length;
    };
    expect(await play(false, true, false, false, true, true)).toBe(4);
    const kept = registry[how](point);
    expect([await kept.toArray(), logger.lines.at(-1)]).toEqual([
      [expect.any(Function)],
      expect.stringContaining("suspended"),
    ]);
    await expect(run("one", "a", (action) => action())).rejects.toThrow("suspended");
    vi.setSystemTime(Date.now() + 30_000);
    expect(await play(false, true)).toBe(1);
    vi.setSystemTime(Date.now() + 30_000);
    expect([await play(true, false, true), (await kept.toArray()).length]).toEqual([3, 2]);
  });
});

test("a promise from a synchronous call is a fault", () => {
  const { registry, point, faults } = pointWith([async () => broken(), () => 1]);
  expect([registry.use(point).call((action) => action()), faults]).toEqual([[1], ["a call UNEXPECTED_PROMISE"]]);
});

test("a fail-closed point refuses suspendAfter", () => {
  expect(() => pointWith([], { failClosed: true, suspendAfter: 3 })).toThrow("cannot skip");
});

describe("a deadline", () => {
  test.each(["call", "callParallel"])(
    "of %s fires only the late call's signal, and its late answer counts for nothing",
    async (method) => {
      const contexts = [];
      const late = () => once(contexts[0].signal, "abort").then(() => setTimeout(10, "late"));
      const { registry, point, faults } = pointWith([
        { getActions: () => [late, () => setTimeout(35, "slow")] },
        async () => "b",
      ]);
      const results = await registry.useAsync(point)[method]((action, context) => contexts.push(context) && action());
      expect([results, faults]).toEqual([["slow", "b"], ["a call TIMEOUT"]]);
      expect(contexts.map(({ signal }) => signal.reason?.code)).toEqual(["TIMEOUT", undefined, undefined]);
    },
  );

  test("of getActions fires the signal that it was given", async () => {
    const signals = [];
    const { registry, point } = pointWith([{ getActions: ({ signal }) => signals.push(signal) && never() }]);
    await registry.useAsync(point).toArray();
    expect(signals[0].aborted).toBe(true);
  });

  test("of a middleware leaves out its time inside next", async () => {
    const hangsAfter = async (next) => (await next()) && never();
    const { registry, point, faults } = pointWith([async (next) => `a(${await next()})`, never, hangsAfter]);
    const result = await registry.useAsync(point).around(
      (action, next) => action(next),
      () => setTimeout(120, "core"),
    );
    expect([result, faults]).toEqual(["a(core)", ["b call TIMEOUT", "c call TIMEOUT"]]);
  });
});

test("callParallel starts every call before any has ended", async () => {
  let release = () => {};
  const gate = new Promise((resolve) => {
    release = resolve;
  });
  const { registry, point } = pointWith([() => gate, { getActions: async () => [() => release("a") ?? "b"] }]);
  expect(await registry.useAsync(point).callParallel((action) => action())).toEqual(["a", "b"]);
});

test("a middleware that forgets to await next loses neither its result nor its error", async () => {
  const { registry, point } = pointWith([(next) => void next()]);
  const around = (innermost) => registry.useAsync(point).around((action, next) => action(next), innermost);
  expect(await around(() => setTimeout(5, "core"))).toBe("core");
  await expect(around(() => setTimeout(5).then(broken))).rejects.toThrow("broken");
});
