import fc from "fast-check";
import { parseFragment, serialize } from "parse5";
import { expect, test } from "vitest";
import { confine } from "../../src/runtime/isolation/confinement/confine.js";

const release = { id: "a", manifest: { permissions: { network: ["img.example", "b.example:8443"] } } };
const rewriteMarkup = (markup) => confine(release, "").rewriteMarkup(markup);
const asRead = (markup) => serialize(parseFragment(markup));

test.for([
  '<p class="a b" title="it&#39;s &quot;1 = 1&quot; &lt;b&gt;">Tom &amp; Jerry&nbsp;&copy; &lt;script&gt; "x"</p>',
  '<table><thead><tr><th scope="col">A<tbody><tr><td colspan="2">1<td>2<tr><td>3</table>after',
  '<table><tr><th align="left">A</th><td align="right" valign="top">1</td></tr></table>',
  "<ul><li>a<li>b<ul><li>c</ul></ul><p>one<p>two",
  '<label for="n">N <input id="n" name="n" type="number" value="" required></label><br/>',
  '<select name="s"><option value="1" selected>One<option>Two</select><button type="button" data-url="/x?a=1&amp;b=2">Go</button>',
  '<textarea name="t">\n\n<b>&amp;</b></textarea><pre>\n a\n</pre>',
  '<a href="https://example.org/" target="_blank" rel="noopener">x</a><a href="mailto:a@example.org">y</a><a href="?p=2#z">z</a>',
  '<img src="/extensions/a/i.png" alt=""><img src="data:image/png;base64,AA=="><img src="//img.example/i"><img src="https://b.example:8443/i">',
  `<div style="color: rgb(1, 2, 3); margin: 0 .5em; font-family: 'A B', serif;" aria-label="x">é😀</div>`,
])("a browser reads %j the same once it is rewritten", (markup) => {
  expect(asRead(rewriteMarkup(markup))).toBe(asRead(markup));
});

test.for([
  ...[
    "script",
    "SCRIPT",
    "style",
    "iframe",
    "object",
    "embed",
    "svg",
    "math",
    "form",
    "base",
    "meta",
    "link",
    "template",
  ].map((name) => [`<${name}>`, `render <${name.toLowerCase()}>`]),
  ["<host-widget>", "render <host-widget>"],
  ['<img src="x" onerror="go()">', 'the attribute "onerror"'],
  ["<b/onclick=go()>", 'the attribute "onclick"'],
  ['<button formaction="/delete">', 'the attribute "formaction"'],
  ['<input form="hosts">', 'the attribute "form"'],
  ['<input type="password">', 'type="password"'],
  ['<input autocomplete="cc-number">', 'autocomplete="cc-number"'],
  ['<img name="cookie">', 'the attribute "name"'],
  ['<img srcset="//other.example/i">', 'the attribute "srcset"'],
  ['<b is="host-widget">', 'the attribute "is"'],
  ['<b data-hx-on-click="go()">', 'the attribute "data-hx-on-click"'],
  ['<a href=" java&Tab;script&colon;go()">', "link to"],
  ['<a href="data:text/html,x">', "link to"],
  ['<a href="/" rel="opener">', 'rel="opener"'],
  ['<b data-url="javascript:go()">', "link to"],
  ...["//other.example/i", "/\\other.example/i", "http:other.example", "https://b.example/i", "data:text/html,x"].map(
    (url) => [`<img src="${url}">`, "not in its <network>"],
  ),
  ...[
    "position: fixed",
    "margin: -9em",
    "background: url(/x)",
    "background: u\\72l(/x)",
    "background: image-set('/x' 1x)",
    "margin: calc(0px - 9em)",
  ].map((style) => [`<b style="color: red; ${style}">`, `use the style ${JSON.stringify(style)}`]),
])("%s is refused", ([markup, cause]) => {
  expect(() => rewriteMarkup(markup)).toThrow(
    expect.objectContaining({ code: "PERMISSION_DENIED", message: expect.stringContaining(cause) }),
  );
});

test("it closes what it opens and nothing of the host's, and leaves no tag or comment unfinished", () => {
  expect(rewriteMarkup("</form></div><div><b>a</div></div><i>b<!-- c")).toBe("<div><b>a</b></div><i>b</i>");
  expect(rewriteMarkup('a<img alt="')).toBe("a");
  expect(rewriteMarkup("<textarea>a")).toBe("<textarea>a</textarea>");
});

test("the longest markup is read whatever its shape, and a longer one is refused", () => {
  const fill = (piece) => piece.repeat(2 ** 21 / 2 / piece.length);
  expect(rewriteMarkup(fill("<b>") + fill("</i>")).endsWith("</b>")).toBe(true);
  const names = Array.from({ length: 200_000 }, (_, index) => ` a${index}`).join("");
  expect(() => rewriteMarkup(`<b${names}>`)).toThrow('the attribute "a0"');
  expect(() => rewriteMarkup("x".repeat(2 ** 21 + 1))).toThrow("more than 2097152 characters");
});

test("whatever is accepted adds no script or handler, in any place where a host may put a string", () => {
  const piece = fc.constantFrom(
    ...[
      "<b",
      "<a",
      "<td",
      "<textarea",
      "<select",
      "<table",
      "</b",
      "</textarea",
      "</title",
      "</svg",
      ">",
      ">",
      ">",
      "/",
    ],
    ...[' title="', " title='", " title=", '"', "'", "`", " ", "=", "<", "<!--", "-->", "--", "<![CDATA[", "]]>", "\0"],
    ...["&quot;", "&gt;", "&lt;", " onclick=go() ", "<img src=x onerror=go()>", "&lt;script&gt;", "</noscript>"],
  );
  const places = [
    "<div>|</div>",
    '<p title="|">',
    "<p title='|'>",
    "<textarea>|</textarea>",
    "<title>|</title>",
    "<svg>|</svg>",
    "<!--|-->",
    "<noscript>|</noscript>",
  ];
  const isActive = ({ nodeName, attrs = [], childNodes = [] }) =>
    nodeName === "script" || attrs.some(({ name }) => name.startsWith("on")) || childNodes.some(isActive);
  let accepted = 0;
  fc.assert(
    fc.property(fc.array(piece, { minLength: 3, maxLength: 14, size: "max" }), (pieces) => {
      let markup: string;
      try {
        markup = rewriteMarkup(pieces.join(""));
      } catch (error) {
        return error.code === "PERMISSION_DENIED";
      }
      if (markup.includes("<")) accepted++;
      return places.every((place) => !isActive(parseFragment(place.split("|").join(markup))));
    }),
    {
      seed: 15,
      numRuns: 5000,
      examples: [
        [['<b title="', " onclick=go() ", '">']],
        [["<b title='", "</title", ">", "<img src=x onerror=go()>", "'>"]],
      ],
    },
  );
  expect(accepted).toBeGreaterThan(100);
});
