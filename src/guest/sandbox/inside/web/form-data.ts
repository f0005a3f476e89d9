import { ask } from "../natives.js";
import { Blob, File } from "./blob.js";
import { decodeText, encodeText } from "./bytes.js";
import { PairList } from "./pair-list.js";

const ESCAPED = /%0A|%0D|%22/g;

export class FormData extends PairList<string | File> {
  protected convert(value: unknown, fileName?: string): string | File {
    if (!(value instanceof Blob)) return `${value}`;
    if (value instanceof File && fileName === undefined) return value;
    return new File([value], fileName ?? "blob", value);
  }
}

/** As multipart/form-data. */
export function writeForm(form: FormData): Blob {
  const boundary = `----${ask("randomUuid")}`;
  const quote = (text: string): string => `"${text.replace(/[\n\r"]/g, encodeURIComponent)}"`;
  const parts = [...form].flatMap(([name, value]) => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quote(name)}`;
    if (typeof value === "string") return [`${head}\r\n\r\n${value.replace(/\r\n|[\r\n]/g, "\r\n")}\r\n`];
    const type = value.type || "application/octet-stream";
    return [`${head}; filename=${quote(value.name)}\r\nContent-Type: ${type}\r\n\r\n`, value, "\r\n"];
  });
  return new Blob([...parts, `--${boundary}--\r\n`], { type: `multipart/form-data; boundary=${boundary}` });
}

export function readForm(bytes: Uint8Array, type: string): FormData {
  const form = new FormData();
  if (/^application\/x-www-form-urlencoded\b/i.test(type)) {
    for (const [name, value] of ask("parseQuery", `&${decodeText(bytes)}`)) form.append(name, value);
    return form;
  }
  const boundary = /^multipart\/form-data\b.*\bboundary="?([^";]+)/i.exec(type)?.[1];
  if (boundary === undefined) throw new TypeError("The body's Content-Type is not that of a form.");
  const [divider, blankLine] = [encodeText(`\r\n--${boundary}`), encodeText("\r\n\r\n")];
  let at = find(bytes, divider.subarray(2), 0) + divider.length - 2;
  while (decodeText(bytes.subarray(at, at + 2)) !== "--") {
    const headEnd = find(bytes, blankLine, at);
    const end = find(bytes, divider, headEnd + 2);
    const [head, content] = [decodeText(bytes.subarray(at, headEnd)), bytes.subarray(headEnd + 4, end)];
    const field = (key: string): string | undefined =>
      new RegExp(`;\\s*${key}="([^"]*)"`, "i").exec(head)?.[1]?.replace(ESCAPED, decodeURIComponent);
    const [fileName, partType] = [field("filename"), /^content-type:\s*(.*)$/im.exec(head)?.[1] ?? "text/plain"];
    const value = fileName === undefined ? decodeText(content) : new File([content], fileName, { type: partType });
    form.append(field("name") ?? "", value);
    at = end + divider.length;
  }
  return form;
}

function find(bytes: Uint8Array, wanted: Uint8Array, from: number): number {
  const first = wanted[0] as number;
  for (let at = bytes.indexOf(first, from); at >= 0; at = bytes.indexOf(first, at + 1))
    if (wanted.every((byte, index) => bytes[at + index] === byte)) return at;
  throw new TypeError("The body is not a whole form.");
}
