import { readFileSync } from "node:fs";
import fc from "fast-check";
import { parseManifest } from "mortise";
import { expect, test } from "vitest";
import { lacks } from "../support/processes.js";
import { xmllint } from "../support/xmllint.js";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const xsd = read("../../schema/extensions.xsd");
const vocabulary = read("vocabulary.xml").replace(
  "  <plugin-definition",
  '  <extension id="three" extends="app.menu" action="./lib/api.js#three"/>\n$&',
);

function refusalOf(document) {
  try {
    parseManifest(document);
    return undefined;
  } catch (error) {
    return error;
  }
}

test("the XSD and the JSON Schema know the same elements and attributes", () => {
  const inXsd = [...xsd.matchAll(/<xs:(element|attribute) name="([^"]+)"/g)].map(([, kind, name]) =>
    kind === "element" ? name : `@${name}`,
  );
  const inJson = ["extensions"];
  JSON.parse(read("../../schema/extensions.schema.json"), (key, value) => {
    if (key === "properties") inJson.push(...Object.keys(value).filter((name) => name !== "#text"));
    return value;
  });
  expect(new Set(inXsd)).toEqual(new Set(inJson));
  for (const name of inJson) expect(vocabulary).toContain(name.startsWith("@") ? ` ${name.slice(1)}="` : `<${name}`);
});

test("they agree on every single change to a manifest that uses the whole vocabulary", ({ skip }) => {
  skip(lacks("xmllint"), "xmllint is not installed");
  const body = vocabulary.indexOf("<extensions");
  const splice = (index, length, text) => vocabulary.slice(0, index) + text + vocabulary.slice(index + length);
  const changes = [vocabulary];
  for (const { index, 1: name } of vocabulary.matchAll(/(?<=\s|>)<(?!extensions )([a-z-]+)/g)) {
    const [element] = new RegExp(`^<${name}[^>]*/>|^<${name}\\b[^]*?</${name}>`).exec(vocabulary.slice(index));
    const variants = [
      "",
      element.replaceAll(new RegExp(`(</?${name})\\b(?!-)`, "g"), "$1x"),
      element.replace(/>[^<]+</, "><"),
      element.replace(/>[^<]+</, ">? !<"),
      element + element,
    ];
    changes.push(...variants.map((variant) => splice(index, element.length, variant)));
  }
  for (const { index, 0: attribute, 1: name } of vocabulary.matchAll(/ (?!xmlns)([a-z-]+)="[^"]*"/g)) {
    if (index > body)
      changes.push(
        ...["", ` ${name}=""`, ` ${name}="? !"`, ` ${name}x="1"`].map((variant) =>
          splice(index, attribute.length, variant),
        ),
      );
  }
  const verdicts = xmllint("extensions.xsd", changes);
  // What neither schema can express, and the looseness that the XSD's own header states.
  const beyondXsd =
    /is not a version|<network> cannot be|already declared|extends nothing|one point twice|Give one of them|<(extensions|requires|permissions|extension-point|extension)> has more than one <(?!action-)/;
  const disagreements = changes.flatMap((document, index) => {
    const refusal = refusalOf(document);
    return verdicts[index].valid === (!refusal || beyondXsd.test(refusal.message))
      ? []
      : (refusal?.message ?? document);
  });
  expect(disagreements).toEqual([]);
  expect(verdicts.filter(({ valid }) => valid).length).toBeGreaterThan(100);
  expect(verdicts.filter(({ valid }) => !valid).length).toBeGreaterThan(100);
});

test("Mortise and libxml2 agree on what is well-formed when a character is typed or lost", ({ skip }) => {
  skip(lacks("xmllint"), "xmllint is not installed");
  const text = vocabulary.slice(vocabulary.indexOf("<extensions")).replace(/ xmlns="[^"]*"/, "");
  const slip = fc.record({
    at: fc.nat(text.length - 1),
    lost: fc.nat(1),
    typed: fc.constantFrom("", ...`<>&"'/= !;x`),
  });
  const documents = fc
    .sample(slip, { seed: 2, numRuns: 400 })
    .map(({ at, lost, typed }) => text.slice(0, at) + typed + text.slice(at + lost));
  const verdicts = xmllint("extensions.xsd", documents);
  expect(
    documents.filter((document, index) => verdicts[index].wellFormed === (refusalOf(document)?.code === "INVALID_XML")),
  ).toEqual([]);
  expect(new Set(verdicts.map(({ wellFormed }) => wellFormed)).size).toBe(2);
});
