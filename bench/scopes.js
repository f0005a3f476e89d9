// Uses and changes with many tenants, beside a host with none and one with few: node --expose-gc scopes.js
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { createHost } from "mortise";
import { interleaved, printTable, timed } from "./measure.js";

const [FEW, MANY, EXTENSIONS, ROUNDS, USES] = [100, 10_000, 100, 21, 10_000];
const root = mkdtempSync(join(tmpdir(), "mortise-bench-"));
const classes = Array.from({ length: EXTENSIONS }, (_, index) => `Rule${index}`);

/** Each tenant has one extension off and another configured, and these differ from tenant to tenant. */
async function startHost(tenants) {
  const folder = join(root, String(tenants), "plugins/rules");
  mkdirSync(join(folder, "META-INF"), { recursive: true });
  const code = (name) => `export class ${name} { rate = 0; kept = [{ title: "${name}" }];
    prepareContext({ client }) { return client.tenant !== "${name}"; } getActions() { return this.kept; } }`;
  const xml = (name) =>
    `<extension id="${name}" extends="menu"><action-factory><factory-class>./index.js#${name}</factory-class></action-factory></extension>`;
  writeFileSync(join(folder, "index.js"), classes.map(code).join("\n"));
  writeFileSync(
    join(folder, "META-INF/extensions.xml"),
    `<extensions id="rules">${classes.map(xml).join("")}</extensions>`,
  );
  const host = await createHost({
    ...{ directory: join(folder, ".."), stateDirectory: join(folder, "../../state"), watch: false },
    points: [{ id: "menu", action: { type: "object" } }],
    scope: tenants > 0 ? (client) => client.tenant : undefined,
  });
  if (tenants === 0) await host.disable(classes[0]);
  for (let index = 0; index < tenants; index++) {
    await host.disable(classes[index % EXTENSIONS], { scope: `tenant ${index}` });
    await host.configure(classes[(index + 1) % EXTENSIONS], { rate: index }, { scope: `tenant ${index}` });
  }
  return host;
}

const clients = Array.from({ length: MANY }, (_, index) => ({ tenant: `tenant ${index}` }));
const using = (host, among) => async () => {
  let count = 0;
  const elapsed = await timed(() => {
    for (let index = 0; index < USES; index++)
      count += host.use("menu", clients[(index * 7919) % among]).toArray().length;
  });
  assert.equal(count, USES * (EXTENSIONS - 1));
  return (elapsed * 1000) / USES;
};

let rate = 0;
const changing = (host) => async () => {
  const changeAndUse = async () => {
    await host.configure(classes[1], { rate: ++rate }, { scope: "tenant 0" });
    host.use("menu", clients[0]).toArray();
  };
  return (
    (await timed(async () => {
      for (let count = 0; count < 20; count++) await changeAndUse();
    })) / 20
  );
};

const [none, few, many] = [await startHost(0), await startHost(FEW), await startHost(MANY)];
const uses = await interleaved(ROUNDS, { none: using(none, MANY), hot: using(many, FEW), all: using(many, MANY) });
const changes = await interleaved(ROUNDS, { few: changing(few), many: changing(many) });
await Promise.all([none, few, many].map((host) => host.close()));
rmSync(root, { recursive: true });
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}\n`);
printTable([
  ["With 10,000 scopes", "Beside", "Mortise", "That", "Ratio"],
  ["A use, among 100 of them, µs", "A host with no scopes", uses.hot, uses.none, uses.hot / uses.none],
  ["A use, each of another tenant, µs", "A host with no scopes", uses.all, uses.none, uses.all / uses.none],
  ["A change of one, and its next use, ms", "100 scopes", changes.many, changes.few, changes.many / changes.few],
]);
