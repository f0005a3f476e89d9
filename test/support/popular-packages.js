// Popular packages of every module style, each with some work to do. A system test and bench/modules share them.

/** Each row is the packages, with the one that it is named for first; the imports; and the body of an async function. */
const ROWS = [
  [
    "@babel/core@7.29.21",
    `import { transformAsync } from "@babel/core";`,
    `(await transformAsync("let a = 1", { configFile: false, plugins: [() => ({ visitor: { NumericLiteral(p) { p.node.value++;
      } } })] })).code`,
  ],
  ["acorn@8.19.2", `import { parse } from "acorn";`, `parse("a ?? b", { ecmaVersion: 2022 })`],
  [
    "ajv@8.20.0",
    `import { Ajv } from "ajv";`,
    `{ const check = new Ajv().compile({ type: "string", minLength: 2 });
      return [check("a"), check.errors];
      }`,
  ],
  [
    "axios@1.22.0",
    `import axios from "axios"; import { createServer } from "node:http";`,
    `{ const server = createServer((request, response) => request.pipe(response));
      try { return (await axios.post(await listen(server), { a: 1 }, { proxy: false })).data;
      } finally { server.close();
      } }`,
  ],
  ["chalk@5.6.2", `import { Chalk } from "chalk";`, `new Chalk({ level: 3 }).hex("#f80").bold("a")`],
  [
    "cheerio@1.2.0",
    `import { load } from "cheerio";`,
    `load("<ul><li>a<li>b &amp; c</ul>")("li:last-child").addClass("x").parent().html()`,
  ],
  [
    "commander@14.0.3",
    `import { Command } from "commander";`,
    `new Command().option("-n, --number <n>", "", Number).parse(["-n", "4"], { from: "user" }).opts()`,
  ],
  [
    "d3@7.9.2",
    `import * as d3 from "d3";`,
    `[d3.scaleLinear([0, 9], ["red", "blue"])(3), d3.line()([[0, 1], [2, 3]]), d3.format(",.1f")(12345), Object.keys(d3)]`,
  ],
  [
    "date-fns@4.4.0",
    `import { addMonths, format, formatDistance } from "date-fns";`,
    `[format(addMonths(new Date(2020, 0, 31), 1), "PPPP"), formatDistance(0, 1e9, { locale: (await import("date-fns/locale/sv")).sv })]`,
  ],
  [
    "dayjs@1.11.23",
    `import dayjs from "dayjs"; import utc from "dayjs/plugin/utc.js";`,
    `dayjs.extend(utc).utc(0).add(40, "day").format()`,
  ],
  ["decimal.js@10.6.0", `import Decimal from "decimal.js";`, `new Decimal(2).sqrt().toString()`],
  [
    "es-module-lexer@3.0.6",
    `import { init, parse } from "es-module-lexer";`,
    `{ await (typeof init === "function" ? init() : init);
      return parse("import a from 'b'; export { a as c }");
      }`,
  ],
  [
    "express@5.3.0",
    `import express from "express"; import { createServer } from "node:http";`,
    `{ const server = createServer(express().use(express.json()).post("/:id", (request, response) => response.json([request.params, request.body])));
      try { return await (await fetch(await listen(server) + "/7", { method: "POST", body: "[1]", headers: { "content-type": "application/json" } })).text();
      } finally { server.close();
      } }`,
  ],
  [
    "fastify@5.12.10",
    `import fastify from "fastify";`,
    `(await fastify().get("/", { schema: { querystring: { type: "object", required: ["a"] } } }, () => 1).inject("/")).json()`,
  ],
  [
    "graphql@16.15.0",
    `import { buildSchema, graphql } from "graphql";`,
    `graphql({ schema: buildSchema("type Query { twice(n: Int!): Int }"), source: "{ twice(n: 4) }", rootValue: { twice: ({ n }) => n * 2 } })`,
  ],
  [
    "handlebars@4.7.10",
    `import handlebars from "handlebars";`,
    `handlebars.compile("{{#each a}}<{{this}}>{{/each}}")({ a: [1, "&"] })`,
  ],
  ["hash-wasm@4.13.0", `import { blake3, xxhash64 } from "hash-wasm";`, `[await blake3("a"), await xxhash64("a")]`],
  ["iconv-lite@0.7.3", `import iconv from "iconv-lite";`, `iconv.encode("日本語", "shift_jis").toString("hex")`],
  ["immer@11.2.15", `import { produce } from "immer";`, `produce({ a: [1] }, (draft) => { draft.a.push(2); })`],
  [
    "jose@6.3.1",
    `import { jwtVerify, SignJWT } from "jose";`,
    `{ const key = new Uint8Array(32);
      return jwtVerify(await new SignJWT({ a: 1 }).setProtectedHeader({ alg: "HS256" }).sign(key), key);
      }`,
  ],
  ["js-yaml@5.6.1", `import { dump, load } from "js-yaml";`, `dump(load("a: [1, {b: c}]"))`],
  [
    "jszip@3.10.2",
    `import JSZip from "jszip";`,
    `(await JSZip.loadAsync(await new JSZip().file("a", "text").generateAsync({ type: "nodebuffer", compression: "DEFLATE" }))).file("a").async("string")`,
  ],
  [
    "lodash@4.18.1",
    `import _ from "lodash";`,
    `[_.groupBy([1.1, 1.2, 2], Math.floor), _.template("<%= a %>")({ a: 1 }), _.isBuffer(Buffer.alloc(1))]`,
  ],
  [
    "lodash-es@4.18.1",
    `import _, { cloneDeep, isBuffer, isTypedArray } from "lodash-es";`,
    `[isBuffer(Buffer.alloc(1)), isTypedArray(new Int8Array()), cloneDeep({ a: [1] }), _([1, 2]).map(String).value()]`,
  ],
  [
    "luxon@3.7.2",
    `import { DateTime } from "luxon";`,
    `DateTime.fromISO("2020-03-29T00:30Z").setZone("Europe/Oslo").plus({ hours: 1 }).toISO()`,
  ],
  [
    "markdown-it@15.0.3",
    `import markdown from "markdown-it";`,
    `markdown({ linkify: true }).render("*a* &copy; example.com")`,
  ],
  ["marked@18.4.2", `import { marked } from "marked";`, `marked("# a\\n- \`b\`")`],
  [
    "mobx@7.1.8",
    `import { autorun, observable, runInAction } from "mobx";`,
    `{ const [state, seen] = [observable({ n: 1 }), []];
      autorun(() => seen.push(state.n));
      runInAction(() => state.n++);
      return seen;
      }`,
  ],
  ["moment@2.31.0", `import moment from "moment";`, `moment.utc(0).locale("fr").format("LLLL")`],
  ["nanoid@5.1.16", `import { customAlphabet, nanoid } from "nanoid";`, `[nanoid().length, customAlphabet("a", 5)()]`],
  [
    "p-limit@7.3.3",
    `import limit from "p-limit";`,
    `{ const one = limit(1); return Promise.all([1, 2].map((n) => one(() => [n, one.activeCount]))); }`,
  ],
  [
    "papaparse@5.7.2",
    `import papa from "papaparse";`,
    `papa.parse("a;b\\n1;x", { header: true, dynamicTyping: true })`,
  ],
  [
    "postcss@8.5.35",
    `import postcss from "postcss";`,
    `(await postcss([{ postcssPlugin: "a", Declaration(one) { one.important = true;
      } }]).process("a{top:0}", { from: "a.css", map: true })).css`,
  ],
  [
    "preact@11.3.0",
    `import { cloneElement, h, toChildArray } from "preact"; import { useState } from "preact/hooks";`,
    `[toChildArray([[cloneElement(h("a", { b: 1 }), { c: 2 })], null]).map(({ props }) => props), typeof useState]`,
  ],
  [
    "prettier@3.10.3",
    `import { format } from "prettier";`,
    `[await format("let a:number=1", { parser: "typescript" }), await format("a{top:0}", { parser: "css" })]`,
  ],
  [
    "protobufjs@8.8.1",
    `import protobuf from "protobufjs";`,
    `protobuf.parse("message A { optional int64 n = 1; }").root.lookupType("A").encode({ n: 300 }).finish().toString("hex")`,
  ],
  ["ramda@0.32.0", `import * as R from "ramda";`, `R.pipe(R.range(1), R.map(R.multiply(2)), R.splitEvery(2))(6)`],
  [
    "react-dom@19.3.1 react@19.3.1",
    `import { createElement, useState } from "react"; import { renderToString } from "react-dom/server";`,
    `renderToString(createElement(() => createElement("b", null, useState("<")[0])))`,
  ],
  [
    "rxjs@7.8.2",
    `import { lastValueFrom, map, range, toArray } from "rxjs";`,
    `lastValueFrom(range(1, 3).pipe(map((n) => n * n), toArray()))`,
  ],
  ["semver@7.8.6", `import semver from "semver";`, `semver.maxSatisfying(["1.2.0", "1.9.1", "2.0.0"], "^1.1")`],
  [
    "shiki@4.6.1",
    `import { codeToHtml } from "shiki";`,
    `codeToHtml("const a = 1", { lang: "js", theme: "nord", tokenizeTimeLimit: 0 })`,
  ],
  ["sql.js@1.17.0", `import start from "sql.js";`, `new (await start()).Database().exec("select 6 * 7 as n")`],
  [
    "three@0.188.0",
    `import { BoxGeometry, Euler, Vector3 } from "three";`,
    `[new Vector3(1, 2, 3).applyEuler(new Euler(1, 0, 0)), new BoxGeometry().index.count]`,
  ],
  [
    "typescript@5.9.3",
    `import ts from "typescript";`,
    `[ts.transpile("enum A { b }"), ts.sys.fileExists(ts.getDefaultLibFilePath({}))]`,
  ],
  ["underscore@1.13.8", `import { chain } from "underscore";`, `chain([3, 1, 3]).uniq().sortBy().value()`],
  [
    "undici@7.30.5",
    `import { request } from "undici"; import { createServer } from "node:http";`,
    `{ const server = createServer((incoming, response) => incoming.pipe(response));
      try { return await (await request(await listen(server), { method: "PUT", body: "a", reset: true })).body.text();
      } finally { server.close();
      } }`,
  ],
  [
    "unified@11.0.5 remark-parse@11.0.0 remark-gfm@4.0.1 remark-rehype@11.1.2 rehype-stringify@10.0.1",
    `import { unified } from "unified";
      import parse from "remark-parse";
      import gfm from "remark-gfm";
      import rehype from "remark-rehype";
      import stringify from "rehype-stringify";`,
    `String(await unified().use([parse, gfm, rehype, stringify]).process("# a\\n~~b~~ &copy;\\n\\n|c|\\n|-|"))`,
  ],
  ["uuid@14.0.3", `import { v4, v5, version } from "uuid";`, `[v5("a", v5.DNS), version(v4())]`],
  [
    "valibot@1.6.0",
    `import * as v from "valibot";`,
    `v.safeParse(v.object({ a: v.pipe(v.string(), v.email()) }), { a: "b" }).issues[0].message`,
  ],
  [
    "vue@3.5.48",
    `import { createSSRApp } from "vue"; import { renderToString } from "vue/server-renderer";`,
    `renderToString(createSSRApp({ data: () => ({ n: 2 }), template: "<b v-for='i in n'>{{ i }}</b>" }))`,
  ],
  [
    "ws@8.23.4",
    `import { WebSocket, WebSocketServer } from "ws";
      import { once } from "node:events";
      import { createServer } from "node:http";`,
    `{ const server = createServer();
      new WebSocketServer({ server }).on("connection", (socket) => socket.close(1000, "bye"));
      try { return String(await once(new WebSocket(await listen(server)), "close"));
      } finally { server.close();
      } }`,
  ],
  [
    "yaml@2.9.1",
    `import { parseDocument } from "yaml";`,
    `{ const document = parseDocument("a: 1 # kept"); document.set("b", [2]); return String(document); }`,
  ],
  [
    "yoga-layout@3.2.1",
    `import yoga from "yoga-layout";`,
    `{ const node = yoga.Node.create();
      node.setWidth("50%");
      node.calculateLayout(200, 100);
      return node.getComputedLayout();
      }`,
  ],
];

const LISTEN = `const listen = (server) =>
  new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve("http://127.0.0.1:" + server.address().port)));`;

/** `code` is an ES module that exports `work`. */
export const POPULAR = ROWS.map(([packages, imports, work]) => {
  const pinned = packages.split(" ").map((one) => one.split(/(?<=.)@/));
  return {
    name: pinned[0][0].replace("@", "").replace(/\W/g, "-"),
    dependencies: Object.fromEntries(pinned),
    code: `${imports}\n${LISTEN}\nexport const work = async () => ${work};\n`,
  };
});

export const ALL_DEPENDENCIES = Object.assign({}, ...POPULAR.map(({ dependencies }) => dependencies));

export const INSTALL = ["install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"];
