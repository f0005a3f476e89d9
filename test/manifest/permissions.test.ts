import { parseManifest } from "mortise";
import { expect, test } from "vitest";
import { manifest } from "../support/bundles.js";
import { startSite, thrownBy } from "../support/site.js";

const asking = (children) => manifest(`<permissions>${children}</permissions>`);
const addressesOf = (...texts) =>
  parseManifest(asking(texts.map((text) => `<network>${text}</network>`).join(""))).permissions.network;

test("a manifest with no <permissions> has none, and an empty one asks for nothing", () => {
  expect(parseManifest(manifest(""))).not.toHaveProperty("permissions");
  expect(parseManifest(asking("")).permissions).toEqual({ imports: [], network: [], storage: false, browser: false });
});

test.for([
  ["API.Example.com", "api.example.com"],
  ["example.com:80", "example.com:80"],
  ["example.com:0443", "example.com:443"],
  ["bücher.example", "xn--bcher-kva.example"],
  ["\u0430pi.example", "xn--pi-6kc.example"],
  ["[2001:DB8:0::1]:8080", "[2001:db8::1]:8080"],
  ["0x7f.1", "127.0.0.1"],
  ["\n  localhost\n", "localhost"],
])("the address %j is read as %s, once", ([text, address]) => {
  expect(addressesOf(text, address)).toEqual([address]);
});

test.for([
  ["https://API.example.com/v1", "It takes a host, not a URL. Write api.example.com."],
  ["example.com/v1", "It takes a host, not a URL."],
  ["*.example.com", "There are no wildcards."],
  ["*", "There are no wildcards."],
  ...[
    "a.example:0",
    "a.example:65536",
    "a.example:",
    "a.example b.example",
    "a,b",
    "me@a.example",
    "::1",
    ".example",
  ].map((text) => [text, "Write one host, with or without a port"]),
])("the address %j is refused, with its line and what to write", ([text, mend]) => {
  expect(thrownBy(() => addressesOf(text))).toMatchObject({
    code: "INVALID_MANIFEST",
    line: 3,
    message: expect.stringContaining(mend),
  });
});

test.for([
  ["<netwrok>a</netwrok>", "Did you mean <network>?"],
  ["<import>shop/*</import>", "with no wildcard"],
  ["<browser>false</browser>", "cannot hold the text"],
  ['<storage enabled="0"/>', "Leave it empty."],
])("%s is refused", ([children, mend]) => {
  expect(thrownBy(() => parseManifest(asking(children))).message).toContain(mend);
});

test("a restart, which reads its cache, finds the same permissions", async () => {
  const site = await startSite({ "a.xml": asking("<import>shop/api</import><network>a.example</network><browser/>") });
  await site.start();
  expect(site.host.manager.files[0].manifest.permissions).toEqual({
    imports: ["shop/api"],
    network: ["a.example"],
    storage: false,
    browser: true,
  });
});
