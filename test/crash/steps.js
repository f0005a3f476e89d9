// What the host does, and what the state must be after any number of its steps.
import AdmZip from "adm-zip";
import { createHost } from "mortise";

export function bundle(version, broken = false) {
  const zip = new AdmZip();
  const factory = "<action-factory><factory-class>./index.js</factory-class></action-factory>";
  const manifest = `<extensions id="a"><about><version>${version}.0</version></about><extension id="item" extends="menu">${factory}</extension></extensions>`;
  const code = `export default class { note = ""; getActions() { return [{ version: ${version}, note: this.note }]; } }`;
  zip.addFile("META-INF/extensions.xml", Buffer.from(manifest));
  zip.addFile("index.js", Buffer.from(broken ? "export default class {" : code));
  return zip.toBuffer();
}

export function openHost(folder) {
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const points = [{ id: "menu", action: {} }];
  return createHost({
    directory: `${folder}/plugins`,
    stateDirectory: `${folder}/state`,
    points,
    logger,
    watch: false,
  });
}

/** Step `n` is the kind `n % 5`. `expect` changes the model as `run` changes the host. */
export const STEPS = [
  { run: ({ host }, n) => host.installFile("a.zip", bundle(n)), expect: (model, n) => ({ ...model, version: n }) },
  {
    run: ({ host }, n) => host.disable(`switch${n}`),
    expect: (model, n) => ({ ...model, off: [...model.off, `switch${n}`] }),
  },
  { run: ({ drop }, n) => drop(bundle(n)), expect: (model, n) => ({ ...model, version: n }) },
  { run: ({ drop }, n) => drop(bundle(n, true)), expect: (model) => model },
  { run: ({ host }, n) => host.configure("item", { note: n }), expect: (model, n) => ({ ...model, note: String(n) }) },
];
