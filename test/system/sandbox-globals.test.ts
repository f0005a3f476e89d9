import { format } from "node:util";
import { expect, test } from "vitest";
import { startRunner } from "../support/sandbox.js";

/** Each line is an expression, or a function's body in braces. */
const CASES = String.raw`
  { const u = new URL("../é?a=1&b=%20+#h", "HTTPS://u:p@Bücher.example:443/x/y/"); return [u.href, u.origin, u.port, [...u.searchParams], JSON.stringify(u)]; }
  { const u = new URL("http://localhost/?a=1"), p = u.searchParams; p.append("b", "é &"); u.port = "81"; u.port = "x"; const first = u.href; u.search = "z=1&y"; p.sort(); return [first, u.href, p.size]; }
  [URL.canParse("/a"), URL.canParse("/a", "http://localhost"), Object.keys(new URL("http://localhost"))]
  new URL("no")
  { new URL("http://localhost").href = "no"; }
  { const u = new URL("http://localhost/a"); try { u.origin = "x"; } catch {} return u.href; }
  [String(new URLSearchParams({ a: 1, b: [1, 2] })), String(new URLSearchParams([["a", "\ud800"]])), String(new URLSearchParams("?a=1&a=2")), String(new URLSearchParams(new Map([[1, 2]])))]
  { const p = new URLSearchParams("a=1&b=2&a=3&a=4"); p.delete("a", "4"); p.set("a", 0); return [String(p), p.has("b", "3"), p.get("c"), [...p.keys()]]; }
  new URLSearchParams([["a"]])
  new TextEncoder().encode("aé€😀\ud800\0")
  [3, 4, 7, 20].map((size) => { const into = new Uint8Array(size); return [new TextEncoder().encodeInto("aé😀€", into), into]; })
  [[0xef, 0xbb, 0xbf, 65, 0], [0xff, 65], [0xe2, 0x82]].map((bytes) => new TextDecoder().decode(Uint8Array.from(bytes)))
  new TextDecoder("utf-8", { fatal: true }).decode(Uint8Array.of(0xff))
  ["utf8", "utf-16le", "latin1", "shift_jis"].map((label) => { const d = new TextDecoder(label); return [d.encoding, [0x3d, 0xd8, 0, 0xde, 0xc3, 0xa9].map((byte) => d.decode(Uint8Array.of(byte), { stream: true })).join("") + d.decode()]; })
  new TextDecoder("nothing")
  new TextDecoder().decode(new DataView(Uint8Array.of(65, 66, 67).buffer, 1, 1))
  [btoa("\0ÿa"), atob(" AP9h "), atob("YQ")]
  btoa("€")
  atob("a")
  { const a = { d: new Date(5), m: new Map([[1, new Set([/a/gi])]]), b: new Uint16Array([1, 2]).subarray(1), n: [, NaN, 1n], e: new RangeError("r", { cause: 1 }) }; a.a = a; const c = structuredClone(a); return [c.a === c, c.d, [...c.m.get(1)][0].flags, c.b, c.b.byteOffset, 0 in c.n, c.e instanceof RangeError, c.e.cause]; }
  { const buffer = new ArrayBuffer(4); return [structuredClone(buffer, { transfer: [buffer] }).byteLength, buffer.byteLength]; }
  [() => {}, Symbol(), new WeakMap(), Promise.resolve()].map((value) => { try { structuredClone({ value }); } catch (error) { return [error.name, error.code]; } })
  Object.keys(structuredClone(new (class { a = 1; get b() { return 2; } })()))
  { const h = new Headers({ B: " 1 ", a: "x" }); h.append("b", 2); h.append("set-cookie", "c"); h.append("Set-Cookie", "d"); h.delete("A"); return [[...h], h.get("set-cookie"), h.getSetCookie(), h.has("a"), [...new Headers(h).keys()]]; }
  new Headers({ "a b": "1" })
  new Headers({ a: "1\n2" })
  { const r = new Request("http://localhost/a b", { method: "post", body: new URLSearchParams("a=é") }), c = r.clone(); return [r.url, r.method, [...r.headers], r.redirect, await r.text(), r.bodyUsed, [...(await c.formData())]]; }
  { const r = new Request("http://localhost", { method: "PUT", body: "a" }), n = new Request(r, { headers: { a: "1" } }); return [r.bodyUsed, n.method, [...n.headers], await n.text()]; }
  { const r = new Request("http://localhost"); return [r.body, r.credentials, r.mode, r.cache, r.referrer, r.keepalive, r.signal.aborted, new Request(r, { credentials: "omit" }).credentials]; }
  new Request("http://localhost", { body: "a" })
  new Request("/a")
  new Request("http://u:p@localhost/")
  new Request("http://localhost", { method: "a b" })
  new Request("http://localhost", { method: "CONNECT" })
  new Request("http://localhost", { redirect: "other" })
  { const r = Response.json({ a: 1 }, { status: 201, statusText: "Made" }); return [r.ok, r.status, r.statusText, r.type, r.url, [...r.headers], await r.clone().json(), (await r.blob()).type]; }
  { const r = Response.redirect("http://localhost/a", 307), e = Response.error(); return [r.status, [...r.headers], e.status, e.type, e.ok, e.clone().type]; }
  { const r = new Response("a"); await r.text(); return r.text(); }
  { const r = new Response("ab"), reader = r.body.getReader(); const before = r.bodyUsed; const read = await reader.read(); reader.releaseLock(); return [before, read.value, r.bodyUsed]; }
  new Response("a", { status: 204 })
  new Response("a", { status: 99 })
  [await new Response().text(), await new Response(Uint8Array.of(1)).arrayBuffer(), await new Response(12).text()]
  { const f = new FormData(); f.append("a\"", "1\n"); f.append("f", new Blob(["é\r\n--"], { type: "a/b" }), "n.txt"); f.set("b", new Blob([])); const g = await new Response(f).formData(); return Promise.all([...g].map(async ([name, v]) => [name, typeof v === "string" ? v : [v.name, v.type, await v.text()]])); }
  { const b = new Blob(["aé", Uint8Array.of(66), new Blob(["c"])], { type: "A/B" }), f = new File([b], "n", { lastModified: 5 }); return [b.size, b.type, await b.slice(-2).text(), await new Response(b.stream()).text(), f.name, f.lastModified, f instanceof Blob]; }
  { const out = []; for await (const text of new Blob(["a😀"]).stream().pipeThrough(new TextDecoderStream()).pipeThrough(new TransformStream({ transform: (t, c) => c.enqueue(t + "!") })).pipeThrough(new TextEncoderStream())) out.push(...text); return out; }
  { const out = []; const [a, b] = new ReadableStream({ start(c) { c.enqueue(1); c.close(); } }).tee(); await a.pipeTo(new WritableStream({ write: (n) => void out.push(n) })); return [out, await b.getReader().read()]; }
  { const t = new EventTarget(), seen = [], on = (e) => seen.push([e.type, e.detail, e.target === t, e.eventPhase]); t.addEventListener("a", on); t.addEventListener("a", on); t.addEventListener("a", { handleEvent: (e) => e.preventDefault() }, { once: true }); const results = [1, 2].map((detail) => t.dispatchEvent(new CustomEvent("a", { detail, cancelable: true }))); t.removeEventListener("a", on); t.dispatchEvent(new Event("a")); return [seen, results]; }
  { const c = new AbortController(), seen = [], any = AbortSignal.any([c.signal]); c.signal.onabort = () => seen.push(1); c.signal.addEventListener("abort", () => seen.push(2)); c.abort(); c.abort("again"); return [seen, c.signal.reason.name, any.aborted, AbortSignal.abort(null).reason]; }
  { const s = AbortSignal.timeout(1); await new Promise((resolve) => s.addEventListener("abort", resolve)); s.throwIfAborted(); }
  fetch("http://127.0.0.1:1/", { signal: AbortSignal.abort() })
  Promise.all(["SHA-1", "sha-256", { name: "SHA-512" }].map((hash) => crypto.subtle.digest(hash, Uint8Array.of(1))))
  crypto.subtle.digest("MD5", new Uint8Array())
  { const key = await crypto.subtle.importKey("raw", Uint8Array.of(1, 2), { name: "HMAC", hash: "SHA-256" }, false, ["sign", "verify"]), data = Uint8Array.of(3), mac = await crypto.subtle.sign("HMAC", key, data); return [mac, await crypto.subtle.verify("HMAC", key, mac, data), await crypto.subtle.verify("HMAC", key, mac.slice(1), data), key.type, key.algorithm.length, key instanceof CryptoKey]; }
  [/^[\da-f]{8}-[\da-f]{4}-4/.test(crypto.randomUUID()), crypto.getRandomValues(new Uint32Array(8)).some(Boolean)]
  crypto.getRandomValues(new Uint8Array(65537))
  crypto.getRandomValues(new Float32Array(1))
  { const seen = []; await new Promise((resolve) => { let n = 0; const i = setInterval((a) => { seen.push(a); if (++n === 2) { clearInterval(i); resolve(); } }, 2, "i"); clearTimeout(+setTimeout(() => seen.push("no"))); setTimeout(() => seen.push("t")); queueMicrotask(() => seen.push("m")); }); return seen; }
  [typeof performance.now(), typeof performance.timeOrigin, new DOMException("m", "AbortError").code, typeof Symbol.dispose]
  [new URL("http://localhost"), new Headers(), new Blob(), new AbortController(), new TextEncoder(), new ReadableStream(), new FormData()].map((value) => [value.constructor.name, Object.prototype.toString.call(value)])
`
  .trim()
  .split(/\n\s*/);

const outcomeOf = async (_, code) => {
  const plain = (_, value) => {
    if (value instanceof ArrayBuffer) return [...new Uint8Array(value)];
    return typeof value === "bigint" || value === undefined ? String(value) : value;
  };
  try {
    return JSON.stringify(await new Function(`return async () => ${code}`)()(), plain);
  } catch (error) {
    return `throws ${error.name}`;
  }
};

test("the web's globals do what Node's do", async () => {
  const site = await startRunner();
  for (const code of CASES) {
    const expected = await outcomeOf(undefined, code);
    expect(expected, code).not.toMatch(/^throws (Syntax|Reference)Error/);
    expect.soft(await site.run(outcomeOf, code), code).toBe(expected);
  }
});

test("console writes to the host's logger what Node would print", async () => {
  const site = await startRunner();
  const calls = [
    ["%s is %d%% %j", "a", 5, { a: 1 }, "more"],
    [{ a: [1, "b", null], "c-d": { e: undefined } }, 2n, [], {}],
    [new Map([[1, { a: 2 }]]), new Set(["a"]), new Uint8Array([1]), new Date(0), /a/, -0],
  ];
  site.run((_, calls) => calls.map((values) => console.warn(...values)), calls);
  expect(site.logger.lines.slice(-calls.length)).toEqual(calls.map((values) => `warn: ${format(...values)}`));
});

test("two sandboxes share no random numbers", async () => {
  const draw = async () => (await startRunner()).run(() => [Math.random(), crypto.randomUUID()]);
  expect(new Set([...(await draw()), ...(await draw())]).size).toBe(4);
});
