import { defineExtensionPoint } from "mortise";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { extension, manifest } from "../support/bundles.js";
import { startSite, thrownBy } from "../support/site.js";

async function made(name, parameters, action, classes = {}) {
  const files = { "b.xml": manifest(extension("e", name, parameters, { point: "p" })) };
  const site = await startSite(files, { points: [{ id: "p", action }], classes });
  const [first] = site.host.use("p");
  return { value: first, messages: site.problems().map(({ message }) => message) };
}

const fixedAction = (contract, parameters) => made("FixedActionFactory", parameters, contract);

function constructedWith(schema, parameters) {
  class Factory {
    static parameters = schema;
    constructor(values) {
      this.getActions = () => [values];
    }
  }
  return made("Factory", parameters, {}, { Factory });
}

const NUMBER = { type: "number" };
const [ONE, TWO] = ["<a>1</a>", "<a>1</a><a>2</a>"];
const having = (a, more = {}) => ({ type: "object", properties: { a }, ...more });

describe("a draft-07 contract", () => {
  const definitions = {
    number: { ...NUMBER, default: 7 },
    alias: { $ref: "#/definitions/number" },
    "a/b c": NUMBER,
    anchored: { $id: "#count", ...NUMBER },
    tree: { anyOf: [NUMBER, { type: "array", items: { $ref: "#/definitions/tree" } }] },
    object: having(NUMBER),
    objectAlias: { $ref: "#/definitions/object" },
  };
  const referring = ($ref, more = {}) => having({ $ref }, { definitions, ...more });
  const $id = "https://example.com/menu.json";

  test.each([
    ["items: true", having({ type: "array", items: true }), TWO, ["1", "2"]],
    ["a property that is true", having(true), ONE, "1"],
    ["a branch that is false", having({ anyOf: [false, NUMBER] }, { allOf: [true] }), ONE, 1],
    ["a tuple", having({ type: "array", items: [NUMBER, NUMBER] }), TWO, [1, 2]],
    ["a list that may be null", having({ anyOf: [{ type: "array", items: NUMBER }, { type: "null" }] }), TWO, [1, 2]],
    ["a $ref to a $ref", referring("#/definitions/alias"), ONE, 1],
    ["a default behind two $refs", referring("#/definitions/alias"), "", 7],
    ["a root that is a $ref to a $ref", { $ref: "#/definitions/objectAlias", definitions }, ONE, 1],
    ["an escaped $ref", referring("#/definitions/a~1b%20c"), ONE, 1],
    ["a $ref to an $id", referring("#count"), ONE, 1],
    ["a $ref through its own address", referring(`${$id}#/definitions/alias`, { $id }), ONE, 1],
    ["a definition that refers to itself", referring("#/definitions/tree"), ONE, 1],
    ["x- keywords", having({ ...NUMBER, "x-ui.widget": { type: "slider" } }, { "x-order": 1 }), ONE, 1],
    ["other tools' annotations", having({ ...NUMBER, example: 3, markdownDescription: "*A*" }), ONE, 1],
    ["keywords that have no effect", having({ ...NUMBER, additionalItems: false, if: true }), ONE, 1],
    ["additionalProperties", { additionalProperties: NUMBER }, ONE, 1],
    ["patternProperties", { patternProperties: { "^a": NUMBER }, additionalProperties: false }, ONE, 1],
    ["a property that narrows an inherited one", having({ minimum: 1 }, { allOf: [having(NUMBER)] }), ONE, 1],
    ["an object", having(having(NUMBER)), '<a>{"a": 1}</a>', { a: 1 }],
  ])("with %s types its parameters", async (_name, contract, parameters, a) => {
    expect(await fixedAction(contract, parameters)).toEqual({ value: { a }, messages: [] });
  });

  test.each([
    [{ requried: ["a"] }, 'Did you mean "required"?'],
    [having({ type: "string", maxlength: 3 }), 'Did you mean "maxLength"?'],
    [having({ prefixItems: [NUMBER] }), "a later draft"],
    [{ type: "object", width: NUMBER }, '"properties"'],
    [{ width: z.number() }, "z.object()"],
  ])("is refused for a keyword that was meant to check something: %#", (action, advice) => {
    const error = thrownBy(() => defineExtensionPoint({ id: "p", action }));
    expect([error.code, error.message]).toEqual(["INVALID_CONTRACT", expect.stringContaining(advice)]);
  });
});

describe("zod parameters", () => {
  const field = (a) => z.object({ a });
  const blankless = (schema) => z.preprocess((value) => (value === "" ? undefined : value), schema);
  const commas = z.preprocess((text) => text.split(",").map(Number), z.array(z.number()));
  const renaming = z.preprocess(({ old, ...rest }) => ({ a: old, ...rest }), field(z.number()));
  const nested = z.lazy(() => z.union([z.number(), z.array(nested)]));

  test.each([
    ["a preprocessor that leaves the type alone", field(blankless(z.number())), ONE, 1],
    ["a preprocessor that drops blanks", field(blankless(z.number().default(3))), "<a/>", 3],
    ["a preprocessor that reads text", field(z.preprocess((text) => text === "yes", z.boolean())), "<a>yes</a>", true],
    ["a preprocessor that splits text", field(commas), "<a>1,2</a>", [1, 2]],
    ["a preprocessor of a list", field(z.preprocess((a) => [a].flat(), z.array(z.string()))), TWO, ["1", "2"]],
    ["a preprocessor of items", field(z.array(blankless(z.number()))), TWO, [1, 2]],
    ["a preprocessor of the whole", renaming, ONE, 1],
    [
      "a preprocessor of the whole that reads text",
      z.preprocess(({ a }) => ({ a: a === "1" }), field(z.boolean())),
      ONE,
      true,
    ],
    ["a record", z.record(z.string(), z.number()), ONE, 1],
    ["a record of lists", z.record(z.string(), z.array(z.number())), TWO, [1, 2]],
    ["a record with listed keys", z.record(z.enum(["a"]), z.boolean()), ONE, true],
    ["a record in a field", field(z.record(z.string(), z.number())), '<a>{"b": 1}</a>', { b: 1 }],
    ["a catchall", z.object({}).catchall(z.number()), ONE, 1],
    ["a tuple", field(z.tuple([z.number(), z.number()])), TWO, [1, 2]],
    ["a list that may be null", field(z.union([z.array(z.number()), z.null()])), TWO, [1, 2]],
    ["a schema that refers to itself", field(nested), ONE, 1],
  ])("are converted for %s", async (_name, schema, parameters, a) => {
    expect(await constructedWith(schema, parameters)).toEqual({ value: { a }, messages: [] });
  });

  test.each([field(blankless(z.number())), z.record(z.string(), z.number())])(
    "are converted for a contract too: %#",
    async (contract) => {
      expect(await fixedAction(contract, ONE)).toEqual({ value: { a: 1 }, messages: [] });
    },
  );

  test.each([
    [field(blankless(z.number())), "a decimal number"],
    [z.record(z.string(), z.number()), "a decimal number"],
    [field(z.record(z.string(), z.number())), "JSON"],
  ])("that cannot be converted are refused with their line: %#", async (schema, expected) => {
    const { value, messages } = await constructedWith(schema, "<a>many</a>");
    expect([value, messages]).toEqual([
      undefined,
      [expect.stringMatching(`b.xml:3: .*"many", but must be ${expected}`)],
    ]);
  });
});
