import AdmZip from "adm-zip";

export const MANIFEST = "META-INF/extensions.xml";

export function factory(name, parameters = "", tag = "action-factory") {
  return `<${tag}><factory-class>${name}</factory-class><parameters>${parameters}</parameters></${tag}>`;
}

export function extension(id, name, parameters = "", { point = "app.menu", extra = "" } = {}) {
  return `<extension id="${id}" extends="${point}">${extra}${factory(name, parameters)}</extension>`;
}

export function fixed(id, title, options = {}) {
  return extension(id, "FixedActionFactory", `<title>${title}</title>`, options);
}

export function manifest(body, { id = "", version = "", requires = "", about = "" } = {}) {
  const head = `<about ${about}>${version && `<version>${version}</version>`}</about><requires>${requires}</requires>`;
  return `<extensions${id && ` id="${id}"`}>\n${head}\n${body}\n</extensions>\n`;
}

export function zip(files) {
  const archive = new AdmZip();
  for (const [path, content] of Object.entries(files)) archive.addFile(path, Buffer.from(content));
  return archive.toBuffer();
}

/** A bundle with one extension, `<id>.item`, whose class is the default export of `code`. */
export function codeFiles(
  id,
  version,
  code,
  { files = {}, parameters = "", point = "app.menu", body = "", ...head } = {},
) {
  const xml = manifest(extension(`${id}.item`, "./index.js", parameters, { point }) + body, { id, version, ...head });
  return { [MANIFEST]: xml, "index.js": code, ...files };
}

export function codeBundle(...given) {
  return zip(codeFiles(...given));
}

/** A factory whose one action has this JavaScript expression as its title. */
export function titled(expression, members = "") {
  return `export default class { ${members}\n getActions() { return [{ title: ${expression} }]; } }`;
}

/** Shows as "<id> <version>", and notes in `trace` when it is loaded and disposed. */
export function working(id, version, options = {}) {
  const name = `${id} ${version}`;
  const code = `import { trace } from "probe"; trace.push("load ${name}"); export const version = "${version}";
    ${titled(`"${name}"`, `dispose() { trace.push("dispose ${name}"); }`)}`;
  return codeBundle(id, version, code, options);
}

export function throwing(id, version, options = {}) {
  return codeBundle(id, version, titled('""', 'constructor() { throw new Error("no good"); }'), options);
}

export function needs(id, range = "*", optional = false) {
  return { requires: `<bundle id="${id}" version="${range}" optional="${optional}"/>` };
}
