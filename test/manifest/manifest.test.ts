import { readFileSync } from "node:fs";
import { parseManifest } from "mortise";
import { describe, expect, test } from "vitest";
import { fixed, manifest } from "../support/bundles.js";
import { thrownBy } from "../support/site.js";

const vocabulary = readFileSync(new URL("vocabulary.xml", import.meta.url), "utf8");
const titleOf = (source) => parseManifest(source).extensions[0].actionFactory.parameters[0].value;

describe("the vocabulary", () => {
  const parsed = parseManifest(vocabulary);

  test("has the bundle's id, version, requirements and main module", () => {
    expect(parsed).toMatchObject({
      id: "org.example.all",
      about: {
        version: "1.1-beta2",
        minBaseVersion: "3.2",
        safeResources: false,
        description: "Uses every element\nonce or more: smörgås.",
      },
      hostRequirement: { range: "^2" },
      requirements: [{ id: "org.example.core", range: "^1.4", optional: true }],
      main: "./lib/api.js",
    });
  });

  test("takes the root's about as defaults that each declaration can override", () => {
    expect(parsed.extensions.map(({ about }) => [about.name, about.email, about.disabled])).toEqual([
      ["One", "all@example.org", true],
      ["Everything", "all@example.org", false],
    ]);
  });

  test("puts id-base before declared ids and not references, and makes an extension of each ref", () => {
    expect(parsed.extensions.flatMap(({ targets }) => targets)).toEqual([
      { id: "org.example.one", pointId: "app.menu", index: 1.5 },
      { id: "org.example.two:app.menu", pointId: "app.menu", index: 2 },
      { id: "org.example.two:app.toolbar", pointId: "app.toolbar", index: 7 },
    ]);
    expect([parsed.extensions[0].after, parsed.points[0].id, parsed.plugins[0].id]).toEqual([
      ["app.first"],
      "org.example.greetings",
      "Count",
    ]);
  });

  test("has points with their factories, and plug-ins with their settings", () => {
    expect(parsed.points[0]).toMatchObject({
      failClosed: true,
      allowRendererOverride: true,
      about: { name: "Greetings" },
      errorHandlerFactory: { factoryClass: { name: "RethrowErrorHandlerFactory" } },
    });
    expect(parsed.plugins).toMatchObject([{ pluginClass: { name: "./count.js" }, settings: { "everyone-use": "1" } }]);
  });
});

describe("a file as people save it gives the same result", () => {
  const declare = (encoding) => vocabulary.replace("UTF-8", encoding);
  const withoutLines = (value) => JSON.parse(JSON.stringify(value, (key, item) => (key === "line" ? undefined : item)));

  test.each([
    ["with a byte-order mark", `\uFEFF${vocabulary}`],
    ["as UTF-16LE", Buffer.from(`\uFEFF${declare("UTF-16")}`, "utf16le")],
    ["as UTF-16BE", Buffer.from(`\uFEFF${vocabulary}`, "utf16le").swap16()],
    ["as UTF-16 with no mark", Buffer.from(vocabulary, "utf16le")],
    ["in a declared code page", Buffer.from(declare("ISO-8859-1"), "latin1")],
    ["as UTF-8 under an old declaration", declare("ISO-8859-1")],
    ["with CRLF", vocabulary.replaceAll("\n", "\r\n")],
    ["with CR", vocabulary.replaceAll("\n", "\r")],
    ["with blank lines before the declaration", `\n \n${vocabulary}`],
    ["with no namespace", vocabulary.replace(/ xmlns="[^"]*"/, "")],
    ["with a prefix", vocabulary.replace("xmlns=", "xmlns:x=").replace(/<(\/?)(?=[a-z])/g, "<$1x:")],
    [
      "with a schema location",
      vocabulary.replace(" id=", ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="a b" id='),
    ],
    [
      "with a plain DOCTYPE",
      vocabulary.replace("<extensions", '<!DOCTYPE extensions SYSTEM "extensions.dtd"><extensions'),
    ],
    [
      "with stray spaces",
      vocabulary.replace(/(?<!\?xml.*)="([^"]*)"/g, ' = " $1 "').replace(/>([^<\s][^<]*)</g, ">\n\t$1\u00a0 <"),
    ],
    ["with flags in capitals", vocabulary.replace(/"(true|false|yes)"/g, (text) => text.toUpperCase())],
  ])("%s", (_, source) => {
    expect(withoutLines(parseManifest(source))).toEqual(withoutLines(parseManifest(vocabulary)));
  });

  test("in an undeclared code page, with a warning that names the line", () => {
    const bytes = Buffer.from(manifest(fixed("a", "\x93caf\xe9\x94 \x80")), "latin1");
    expect([titleOf(bytes), parseManifest(bytes).warnings]).toMatchObject([
      "“café” €",
      [{ code: "INVALID_ENCODING", line: 3 }],
    ]);
  });
});

test.each([
  ["007", "007"],
  ["1.10", "1.10"],
  ["0x1F", "0x1F"],
  ["true", "true"],
  ["&#229;&#xE5;&#x1F600;", "åå😀"],
  ["&amp;lt; &amp;#229;", "&lt; &#229;"],
  [" a <![CDATA[<b> &amp; ]]> c ", "a <b> &amp;  c"],
  ["<![CDATA[ kept ]]>", " kept "],
  ["a<!-- & <not> -->b", "ab"],
  ["&amp;".repeat(20_000), "&".repeat(20_000)],
])("text is as typed, and decoded once (%#)", (typed, expected) => {
  expect(titleOf(manifest(fixed("a", typed)))).toBe(expected);
});

test.each([
  ["is empty", "", "INVALID_XML", 1, "empty"],
  ["is cut off", "<extensions>\n<about>\n<name>x", "INVALID_XML", 3, "Add </name>"],
  ["is cut off in a tag", '<extensions>\n<extension id="a', "INVALID_XML", 2, "ends in the middle of a tag"],
  ["is misnested", "<extensions>\n<about><name>\n</about></name></extensions>", "INVALID_XML", 3, "<name> of line 2"],
  ["has a bare ampersand", manifest(fixed("a", "R & D")), "INVALID_XML", 3, "&amp;"],
  ["has one in an attribute", '<extensions\nid="a&b"/>', "INVALID_XML", 2, "&amp;"],
  ["has an HTML entity", manifest(fixed("a", "&nbsp;")), "INVALID_XML", 3, "&nbsp;"],
  ["has curly quotes", "<extensions id=“a”></extensions>", "INVALID_XML", 1, "straight quotes"],
  ["has two roots", "<extensions/>\n<extensions/>", "INVALID_XML", 2, "second root"],
  [
    "declares entities",
    '<!DOCTYPE x [<!ENTITY e SYSTEM "secret.txt">]>\n<extensions>&e;</extensions>',
    "INVALID_XML",
    1,
    "DOCTYPE",
  ],
  ["nests too deep", "<a>".repeat(100_000), "LIMIT_EXCEEDED", 1, "limits.xmlDepth"],
  ["has another root", "<extension/>", "INVALID_MANIFEST", 1, "inside <extensions>"],
  [
    "misspells an element",
    manifest(fixed("a", "x").replaceAll("action-factory", "action-factroy")),
    "INVALID_MANIFEST",
    3,
    "Did you mean <action-factory>",
  ],
  ["has an element in other letter case", manifest("<Main>a</Main>"), "INVALID_MANIFEST", 3, "Did you mean <main>"],
  [
    "misspells an attribute",
    manifest(fixed("a", "x").replace("extends", "extend")),
    "INVALID_MANIFEST",
    3,
    'the attribute "extends"',
  ],
  ["lacks a factory", manifest('<extension id="a" extends="p"/>'), "INVALID_MANIFEST", 3, "needs <action-factory>"],
  [
    "lacks a contract",
    manifest('<extension-point id="p"/>'),
    "INVALID_MANIFEST",
    3,
    "either <action-class> or <action-schema>",
  ],
  [
    "extends nothing",
    manifest(fixed("a", "x").replace(/ extends="[^"]*"/, "")),
    "INVALID_MANIFEST",
    3,
    "extends nothing",
  ],
  ["repeats a single element", manifest("\n<about/>"), "INVALID_MANIFEST", 4, "more than one <about>"],
  [
    "repeats an id",
    manifest(`${fixed("a", "x")}\n${fixed("a", "y")}`),
    "INVALID_MANIFEST",
    4,
    "already declared on line 3",
  ],
  [
    "has a decimal comma",
    manifest(fixed("a", "x", { extra: "<index>1,5</index>" })),
    "INVALID_MANIFEST",
    3,
    "with a point",
  ],
  ["has markup in a parameter", manifest(fixed("a", "<b>x</b>")), "INVALID_MANIFEST", 3, "CDATA"],
  ["has an unsafe id", manifest("", { id: "../x" }), "INVALID_MANIFEST", 1, "Use up to 200 letters"],
  ["is called servlet", manifest("", { id: "servlet" }), "INVALID_MANIFEST", 1, "cannot be called"],
  ["has no real version", manifest("", { version: "latest" }), "INVALID_MANIFEST", 2, "not a version"],
  [
    "has no real range",
    manifest("", { requires: '<host version="newest"/>' }),
    "INVALID_MANIFEST",
    2,
    "not a version range",
  ],
])("a manifest that %s is refused with file, line and mend", (_, source, code, line, mend) => {
  const error = thrownBy(() => parseManifest(source, { file: "x.xml" }));
  expect(error).toMatchObject({ code, line, file: "x.xml", related: [] });
  expect(error.message).toMatch(new RegExp(`^x.xml:${line}: `));
  expect(error.message).toContain(mend);
});

test("all that is wrong with a manifest's structure is reported at once", () => {
  const error = thrownBy(() => parseManifest(manifest("<mian>a</mian>\n<extension/>")));
  expect([error.line, ...error.related.map(({ line }) => line)]).toEqual([3, 4, 4]);
});

test("a huge manifest with a mistake in every element is refused with the first", () => {
  expect(thrownBy(() => parseManifest(manifest("<extension/>".repeat(100_000))))).toMatchObject({
    code: "INVALID_MANIFEST",
    related: [],
  });
});

test.each([
  ["UTF-32", Buffer.from([0xff, 0xfe, 0, 0, 0x3c, 0, 0, 0]), "UTF-32"],
  ["an unknown encoding", Buffer.from('<?xml version="1.0" encoding="klingon"?><a>\xe9</a>', "latin1"), "klingon"],
  ["mixed encodings", Buffer.concat([Buffer.from("<a>é\n"), Buffer.from("\xe9</a>", "latin1")]), "line 2"],
])("%s is refused by name", (_, bytes, cause) => {
  expect(thrownBy(() => parseManifest(bytes))).toMatchObject({
    code: "INVALID_ENCODING",
    message: expect.stringContaining(cause),
  });
});
