import { BeanActionFactory, FixedActionFactory, ProxyActionFactory } from "mortise";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { codeBundle, extension, manifest } from "../support/bundles.js";
import { registryWith } from "../support/registries.js";
import { startSite } from "../support/site.js";

/** What a manifest with one extension gives at a point with this contract. */
async function build(action, name, parameters, options = {}) {
  const files = { "b.xml": manifest(extension("e", name, parameters, { point: "p" })) };
  const site = await startSite(files, { points: [{ id: "p", action }], ...options });
  const [made] = site.host.use("p");
  return { action: made, problems: site.problems() };
}

async function configured(type, parameters, options = {}) {
  const factory = class extends type {
    getActions() {
      return [this];
    }
  };
  return build({}, "Factory", parameters, {
    classes: { Factory: Object.defineProperty(factory, "name", { value: "Factory" }) },
    ...options,
  });
}

class Button {
  title = "";
  width = 0;
  #enabled = true;
  setEnabled(enabled) {
    this.#enabled = enabled;
  }
  isEnabled() {
    return this.#enabled;
  }
  describe() {
    return `${this.title} ${this.#enabled}`;
  }
}

describe("reflection", () => {
  test("calls setters in document order, repeats included, and setParameter for each", async () => {
    class Recorder {
      calls = [];
      setScript(value) {
        this.calls.push(value);
      }
      setParameter(name, value) {
        this.calls.push(`${name}=${value}`);
      }
    }
    const { action, problems } = await configured(Recorder, "<script>1</script><data-x>y</data-x><script>2</script>");
    expect([action.calls, problems]).toEqual([["1", "script=1", "data-x=y", "2", "script=2"], []]);
  });

  test("converts by a property's initial value, and by nothing else", async () => {
    class Typed {
      code = "";
      open;
      size = 0;
      on = false;
      tags = ["default"];
      maxRows = 1;
    }
    const { action } = await configured(
      Typed,
      "<code>007</code><open>1.10</open><size>007</size><on>YES</on><tags>a</tags><tags>b</tags><max-rows>5</max-rows>",
    );
    expect({ ...action }).toEqual({ code: "007", open: "1.10", size: 7, on: true, tags: ["a", "b"], maxRows: 5 });
  });

  test.each(["", "abc", "0x10", "1,5", "Infinity", "9007199254740993"])(
    "refuses %j as a number, naming the parameter and line",
    async (text) => {
      const { action, problems } = await configured(Button, `\n<width>${text}</width>`);
      expect([action, problems]).toMatchObject([
        undefined,
        [{ code: "INVALID_PARAMETER", line: 4, message: expect.stringContaining("<width>") }],
      ]);
    },
  );

  test("warns of a parameter that nothing takes, with the nearest name", async () => {
    const { problems } = await configured(Button, "<titel>x</titel>");
    expect(problems).toMatchObject([
      { code: "UNUSED_PARAMETER", severity: "warning", message: expect.stringContaining('Did you mean "title"') },
    ]);
  });

  test("never replaces a method or a prototype", async () => {
    const { action, problems } = await configured(
      Button,
      "<describe>x</describe><constructor>x</constructor><__proto__>x</__proto__><toString>x</toString>",
    );
    expect([action instanceof Button, action.describe(), problems.length]).toEqual([true, " true", 4]);
  });

  test("gives a class with static parameters their parsed values in its constructor", async () => {
    class Declared {
      static parameters = z.object({
        rows: z.number().int().max(9),
        since: z.date(),
        sizes: z.array(z.number()),
        mode: z.enum(["a", "b"]).default("a"),
      });
      constructor(values) {
        this.values = values;
      }
    }
    const rest = "<since>2030-01-31</since><sizes>1</sizes><sizes>2</sizes>";
    expect((await configured(Declared, `<rows>3</rows>${rest}`)).action.values).toEqual({
      rows: 3,
      since: new Date("2030-01-31"),
      sizes: [1, 2],
      mode: "a",
    });
    expect((await configured(Declared, `<rows>30</rows>${rest}`)).problems[0].message).toMatch(/<rows>.*Too big/);
    expect((await configured(Declared, `<row>3</row>${rest}`)).problems[0].message).toContain("Did you mean <rows>");
  });

  test("expands paths and variables only where the class asks", async () => {
    class Paths {
      static pathParameters = ["icon"];
      static variableParameters = ["url"];
      icon = "";
      url = "";
      text = "";
    }
    const { action } = await configured(Paths, "<icon>~/$ROOT$</icon><url>~/$ROOT$</url><text>/$HOME$</text>", {
      root: "/app/",
    });
    expect({ ...action }).toEqual({ icon: "/app/extensions/b/$ROOT$", url: "~//app", text: "/$HOME$" });
  });

  test("makes one instance for each <extension>, however many points it extends", async () => {
    const code =
      "let made = 0; export default class { number = ++made; getActions() { return [{ title: String(this.number) }]; } }";
    const body = `<extension id="both"><extends><ref>app.menu</ref><ref>app.login</ref></extends>
      <action-factory><factory-class>./index.js</factory-class></action-factory></extension>`;
    const site = await startSite({ "a.zip": codeBundle("a", "1.0", code, { body }) });
    expect([site.titles(), site.titles("app.login")]).toEqual([["1", "2"], ["2"]]);
  });
});

describe("FixedActionFactory", () => {
  test.each([
    [
      "zod",
      z.object({
        code: z.string(),
        width: z.number().optional(),
        on: z.boolean(),
        tags: z.array(z.number()),
        level: z.literal([1, 2]),
        kind: z.string().default("item"),
      }),
    ],
    [
      "JSON Schema",
      {
        properties: {
          code: { type: "string" },
          width: { $ref: "#/definitions/n" },
          on: { type: ["boolean", "null"] },
          tags: { type: "array", items: { type: "integer" } },
          level: { enum: [1, 2] },
          kind: { default: "item" },
        },
        definitions: { n: { type: "number" } },
      },
    ],
  ])("makes one frozen action, typed by a %s contract and with its defaults", async (_, contract) => {
    const { action } = await build(
      contract,
      "FixedActionFactory",
      "<code>007</code><width>1.50</width><on>Off</on><tags>1</tags><tags>2</tags><level>2</level><data-x>1</data-x>",
    );
    expect(action).toEqual({ code: "007", width: 1.5, on: false, tags: [1, 2], level: 2, kind: "item", "data-x": "1" });
    expect([Object.isFrozen(action), Object.isFrozen(action.tags)]).toEqual([true, true]);
  });

  test.each([
    ["~/a.png", "/app/extensions/b/a.png"],
    ["~a", "~a"],
    ["/a.png", "/app/a.png"],
    ["//cdn/a.png", "//cdn/a.png"],
    ["$ROOT$/a", "/app/a"],
    ["$SERVLET_HOME$/x?$SESSION-ID$", "/app/extensions/servlet/b/x?$SESSION-ID$"],
    ["$5 at $HOME$$SITE$", "$5 at /app/extensions/b$HOME$ $&"],
  ])("expands %s to %s", async (text, expected) => {
    const { action } = await build({}, "FixedActionFactory", `<url>${text}</url>`, {
      root: "/app",
      variables: { SITE: "$HOME$ $&" },
    });
    expect(action.url).toBe(expected);
  });

  test("points at the slip that left a required parameter out", async () => {
    const { problems } = await build(z.object({ title: z.string() }), "FixedActionFactory", "\n<titel>x</titel>");
    expect(problems[0]).toMatchObject({
      code: "INVALID_PARAMETER",
      line: 4,
      message: expect.stringContaining("Did you mean <title>"),
    });
  });
});

describe("BeanActionFactory", () => {
  test("says when the bean's class does not meet the contract", async () => {
    const { problems } = await build(Button, "BeanActionFactory", "<beanClass>Other</beanClass>", {
      classes: { Other: class Other {} },
    });
    expect(problems[0].message).toContain("must extend the point's class, Button");
  });

  test("needs a class", async () => {
    expect((await build({}, "BeanActionFactory", "")).problems[0].message).toContain("Add <beanClass>");
  });
});

test("a proxy answers title, getTitle() and isEnabled(), and cannot be changed", async () => {
  const contract = z.object({ title: z.string(), width: z.number() });
  const { action } = await build(
    contract,
    "net.sf.basedb.util.extensions.debug.ProxyActionFactory",
    "<title>Hi</title><width>3</width><enabled>1</enabled>",
  );
  expect([
    action.title,
    action.getTitle(),
    action.getWidth(),
    action.isEnabled(),
    action.isHidden(),
    action.getIcon(),
  ]).toEqual(["Hi", "Hi", 3, true, false, null]);
  expect(() => Object.assign(action, { title: "x" })).toThrow(TypeError);
});

describe.each([
  ["FixedActionFactory", FixedActionFactory, ""],
  ["BeanActionFactory", BeanActionFactory, "<beanClass>Fancy</beanClass>"],
  ["ProxyActionFactory", ProxyActionFactory, ""],
])("%s", (name, type, own) => {
  const classes = { Fancy: class extends Button {} };

  test("meets a contract that is a class", async () => {
    const { action, problems } = await build(
      Button,
      name,
      `${own}<title>Save</title><width>3</width><enabled>no</enabled><disabled>0</disabled>`,
      { classes },
    );
    expect([action instanceof Button, action.width, action.isEnabled(), action.describe(), problems]).toEqual([
      true,
      3,
      false,
      "Save false",
      [],
    ]);
  });

  test("honours disabled", async () => {
    expect(await build(Button, name, `${own}<disabled>true</disabled>`, { classes })).toEqual({
      action: undefined,
      problems: [],
    });
  });

  test("takes its parameters from code too", () => {
    const { registry, point, add } = registryWith({ action: Button });
    add("a", {}, { actionFactory: new type({ title: "Hi", width: "4" }) });
    expect(registry.use(point).toArray()).toMatchObject([{ title: "Hi", width: 4 }]);
  });
});
