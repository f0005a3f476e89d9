import { join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { authorizeToken } from "mortise/admin";
import { createWebHandler, itemPoints, PageContext, servicesOf, withWeb } from "mortise/web";
import { expect, onTestFinished, test, vi } from "vitest";
import { fixed } from "../support/bundles.js";
import { actionOf, bundleOf, startAt, toolBundle } from "../support/isolation.js";
import { ECHO, isAlive, JobSite, owner, pluginBundle, TWO_STEPS } from "../support/jobs.js";
import { background, PACKAGE_URL, ROOT, run } from "../support/processes.js";
import { Site } from "../support/site.js";

const SLOW = { timeout: 30_000 };
const FAMILY = `import { spawn } from "node:child_process";
  export default {
    pids: () => [process.pid, spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"]).pid],
    async loop() { for (;;); },
    async slow() { await new Promise((resolve) => setTimeout(resolve, 300)); return "done"; },
    async fail() { throw new Error("ignored"); },
  };`;

function hostScript(rest) {
  const script = `import { createHost } from "${PACKAGE_URL}";
    const host = await createHost({ directory: "plugins", watch: false, isolation: "process", points: [{ id: "app.tool", action: {} }] });
    const [action] = host.use("app.tool"); ${rest}`;
  return [
    ["--input-type=module", "-e", script],
    { cwd: new Site({ "a.zip": toolBundle(FAMILY) }).root, timeout: 30_000 },
  ];
}

test.each([
  ["is killed", "setInterval(() => {}, 1000);", "SIGKILL"],
  ["exits", "process.exit(0);"],
  ["throws", 'throw new Error("mine");'],
])("a looping child, and what it has started, end when the host %s", async (_, end, signal) => {
  const host = background(
    ...hostScript(`const pids = action.pids(); action.loop(); console.log(JSON.stringify(pids)); ${end}`),
  );
  const pids = JSON.parse(await vi.waitUntil(() => /^\[.*\]/m.exec(host.output)?.[0], SLOW));
  if (signal) await host.stop(signal);
  await vi.waitFor(() => expect(pids.filter(isAlive)).toEqual([]), SLOW);
});

test("a child keeps its host running only while a call is under way", async () => {
  const { status, stdout } = await run(process.execPath, ...hostScript("action.slow().then(console.log);"));
  expect([status, stdout]).toEqual([0, "done\n"]);
});

test("what a bundle throws and the host does not catch is the bundle's fault", async () => {
  const listen =
    'host.on("fault", ({ bundleId, phase }) => console.log(bundleId, phase)); action.fail(); await action.slow();';
  const { status, stdout } = await run(process.execPath, ...hostScript(listen));
  expect([status, stdout]).toEqual([0, "a background\n"]);
});

test("closing the host, and updating a bundle, end its process", async () => {
  const site = await startAt("process", { "a.zip": toolBundle(FAMILY) });
  const first = actionOf(site).pids();
  await site.change({ "a.zip": toolBundle(FAMILY, { version: "2.0" }) });
  const second = actionOf(site).pids();
  await site.host.close();
  expect([first[0], second[0]].filter(isAlive)).toEqual([]);
  await vi.waitFor(() => expect([...first, ...second].filter(isAlive)).toEqual([]), SLOW);
});

test("a bundle that only configures the host's factories starts no process", async () => {
  const site = await startAt("process", { "a.zip": bundleOf("a", fixed("a.item", "Plain")) });
  expect(site.titles()).toEqual(["Plain"]);
  expect(site.host.bundles()).toMatchObject([{ isolation: "process", restarts: 0 }]);
  expect(site.host.bundles()[0].memory).toBeUndefined();
});

test("a child has the host's environment, but for Mortise's secrets", async () => {
  vi.stubEnv("MORTISE_DATABASE_URL", "postgres://secret")
    .stubEnv("OWN_TOKEN", "a long token")
    .stubEnv("REGION", "north");
  onTestFinished(() => vi.unstubAllEnvs());
  authorizeToken(process.env.OWN_TOKEN);
  const site = await startAt("process", { "a.zip": toolBundle("export default { env: () => ({ ...process.env }) };") });
  const env = actionOf(site).env();
  expect(env.REGION).toBe("north");
  expect(Object.keys(env).filter((name) => /^(MORTISE_|OWN_TOKEN)/.test(name))).toEqual([]);
});

test("Node's streams and buffers cross", async () => {
  const code = `import { Readable } from "node:stream"; import { pipeline } from "node:stream/promises";
    export default {
      make: () => Readable.from([Buffer.from("te"), Buffer.from("a")]),
      shout: (from, to) => pipeline(from, async function* (parts) { for await (const part of parts) yield part.toString().toUpperCase(); }, to),
    };`;
  const action = actionOf(await startAt("process", { "a.zip": toolBundle(code) }));
  expect(await text(action.make())).toBe("tea");
  const sink = new PassThrough();
  const [said] = await Promise.all([
    text(sink),
    action.shout(Readable.from([Buffer.from("a"), Buffer.from("b")]), sink),
  ]);
  expect(said).toBe("AB");
});

test("a Node stream of either side can be piped to one of the other", async () => {
  const code = `import { PassThrough, Readable } from "node:stream";
    export default { fill: (sink) => void Readable.from(["te", "a"]).pipe(sink), open: () => new PassThrough() };`;
  const site = await startAt("process", { "a.zip": toolBundle(code) });
  const action = actionOf(site);
  const sink = new PassThrough();
  action.fill(sink);
  expect(await text(sink)).toBe("tea");
  expect(await text(Readable.from(["cof", "fee"]).pipe(action.open()))).toBe("coffee");
  expect(site.faults).toEqual([]);
});

test("calls arrive whole and in order, also when they are more than the pipe holds", async () => {
  const code = "const got = []; export default { take: async (bytes) => void got.push(bytes.length), got: () => got };";
  const action = actionOf(
    await startAt("process", { "a.zip": toolBundle(code) }, { limits: { syncCallTimeout: 30_000 } }),
  );
  const sizes = Array.from({ length: 300 }, (_, index) => (index % 50 === 7 ? 2_000_000 : index * 13));
  const taking = sizes.map((size) => action.take(new Uint8Array(size)));
  expect(action.got()).toEqual(sizes);
  await Promise.all(taking);
});

test("a form is one of the other side's own", async () => {
  const code = "export default { encode: (form) => new Response(form).text() };";
  const form = new FormData();
  form.set("drink", "tea");
  const action = actionOf(await startAt("process", { "a.zip": toolBundle(code) }));
  expect(await action.encode(form)).toMatch(/name="drink"\s+tea/);
});

test("web-tour renders what it does in the host's process, and its service and servlet share their state", async () => {
  const open = async (level) => {
    const site = await startAt(level, {}, { wrap: withWeb, points: itemPoints("sample") });
    await site.host.manager.addFile(join(ROOT, "extensions/web-tour"));
    await site.host.scan();
    return site;
  };
  const render = ({ host }) => {
    const page = new PageContext({ item: { id: "web-tour.ticker", name: "<b>" }, hasPermission: () => true });
    const points = host.registry.points.filter(({ rendererFactory }) => rendererFactory);
    return [...points.flatMap((point) => host.use(point, page).renderDefault()), page.renderHead()].join("\n");
  };
  const [plain, isolated] = [await open("none"), await open("process")];
  expect(render(isolated)).toBe(render(plain));
  expect(render(isolated)).toMatch(/Notes on &lt;b&gt;.*Show ticks|Show ticks.*Notes on &lt;b&gt;/s);
  expect(servicesOf(isolated.host).list()).toMatchObject([{ state: "running" }]);
  const ask = () => createWebHandler(isolated.host)(new Request("http://host/extensions/web-tour/Clock.servlet"));
  await vi.waitFor(async () => expect(await (await ask()).text()).toMatch(/^[1-9]\d* ticks so far/), SLOW);
  expect(isolated.faults).toEqual([]);
});

test("a plug-in's dialogue runs in the bundle's process, and gives the same forms and jobs", async () => {
  const classes = {
    Steps: TWO_STEPS,
    Form: `static parameters = z.object({
        size: z.int().min(1).default(3).meta({ title: "Size", section: "Shape" }).refine((n) => n !== 13, "Unlucky."),
        day: z.date().optional(), kind: z.enum(["a", "b"]).describe("Which."), file: jobs.fileParameter().optional(),
        tags: z.array(z.string().max(5)).max(2).optional(), ratio: z.number().nullable().optional() }); ${ECHO}`,
    Where: "getRequestInformation() { return { title: String(process.pid), parameters: [] }; } run() {}",
  };
  const outcomes = async (isolation) => {
    const site = await new JobSite({ "tools.zip": pluginBundle(classes) }).startJobs({}, { isolation });
    const formOf = async (pluginId) => (await site.jobs.dialogue({ pluginId, owner, steps: [] })).forms[0];
    return {
      isInHost: (await formOf("Where")).title === String(process.pid),
      form: await formOf("Form"),
      refusal: await site.submit("Form", { parameters: { size: 13, kind: "a" } }).catch(({ message }) => message),
      echo: (await site.run("Form", { parameters: { kind: "b" } })).result,
      figure: (await site.run("Steps", { parameters: { shape: "circle", size: 5 } })).message,
    };
  };
  const plain = await outcomes("none");
  expect(plain).toMatchObject({ isInHost: true, refusal: expect.stringContaining("Unlucky."), figure: "circle of 5" });
  expect(await outcomes("process")).toEqual({ ...plain, isInHost: false });
});
