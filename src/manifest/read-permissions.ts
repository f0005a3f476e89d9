import type { Permissions } from "./manifest.js";
import { all, one, type XmlElement } from "./xml.js";

const ADDRESS = /^(\[[\da-f:.]+\]|[^\s:/\\?#@[\]%]+)(?::(\d{1,5}))?$/i;
const NAME = /^(?=.{1,253}$)[\w-]{1,63}(?:\.[\w-]{1,63})*$/;
const EXAMPLES = "api.example.com, api.example.com:8443 or [2001:db8::1]";

/** An address that cannot be read is left out, and `badAddresses` says why. */
export function readPermissions(element: XmlElement): Permissions {
  return {
    imports: [...new Set(all(element, "import").map(({ text }) => text))],
    network: [...new Set(all(element, "network").flatMap(({ text }) => readAddress(text) ?? []))],
    storage: one(element, "storage") !== undefined,
    browser: one(element, "browser") !== undefined,
  };
}

export function* badAddresses(root: XmlElement): Generator<[line: number, reason: string]> {
  for (const { text, line } of all(one(root, "permissions"), "network"))
    if (readAddress(text) === undefined)
      yield [line, `<network> cannot be ${JSON.stringify(text.slice(0, 80))}. ${mendFor(text)}`];
}

/** With the host as a `URL` gives it, so that what an administrator reads is what a request is compared with. */
function readAddress(text: string): string | undefined {
  const [, host, port] = ADDRESS.exec(text) ?? [];
  if (host === undefined || !URL.canParse(`http://${host}`)) return undefined;
  const { hostname } = new URL(`http://${host}`);
  if (!hostname.startsWith("[") && !NAME.test(hostname)) return undefined;
  if (port === undefined) return hostname;
  return Number(port) >= 1 && Number(port) <= 65_535 ? `${hostname}:${Number(port)}` : undefined;
}

function mendFor(text: string): string {
  if (text.includes("*")) return "There are no wildcards. Name each host in a <network> of its own.";
  if (!text.includes("/")) return `Write one host, with or without a port from 1 to 65535, such as ${EXAMPLES}.`;
  const host = URL.canParse(text) ? readAddress(new URL(text).host) : undefined;
  return `It takes a host, not a URL. Write ${host ?? `one such as ${EXAMPLES}`}.`;
}
