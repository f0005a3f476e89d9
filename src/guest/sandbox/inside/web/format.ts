const MOST_DEPTH = 3;
const MOST_ITEMS = 100;

/** What `console.log` prints. */
export function format(given: readonly unknown[]): string {
  const values = [...given];
  const fill = (marker: string, kind: string): string => {
    if (kind === "%") return "%";
    if (values.length === 0) return marker;
    const value = values.shift();
    if (kind === "c") return "";
    if (kind === "j") return JSON.stringify(value);
    if ("dif".includes(kind) && typeof value !== "bigint")
      return String(kind === "i" ? Math.trunc(Number(value)) : Number(value));
    return kind === "s" && typeof value === "string" ? value : show(value, []);
  };
  const first = values.length > 1 && typeof values[0] === "string" ? [values.shift() as string] : [];
  const head = first.map((text) => text.replace(/%([sdifjoOc%])/g, fill));
  return [...head, ...values.map((value) => (typeof value === "string" ? value : show(value, [])))].join(" ");
}

function show(value: unknown, parents: readonly object[]): string {
  if (typeof value === "string") return `'${JSON.stringify(value).slice(1, -1)}'`;
  if (typeof value === "bigint") return `${value}n`;
  if (Object.is(value, -0)) return "-0";
  if (typeof value === "function") return `[Function: ${value.name || "(anonymous)"}]`;
  if (typeof value !== "object" || value === null || value instanceof RegExp) return String(value);
  if (value instanceof Error) return String(value.stack ?? value);
  if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
  if (parents.includes(value)) return "[Circular]";
  const name: string = Object.getPrototypeOf(value)?.constructor?.name ?? "Object";
  if (parents.length >= MOST_DEPTH) return `[${name}]`;
  const inner = (item: unknown): string => show(item, [...parents, value]);
  const isCollection = value instanceof Map || value instanceof Set;
  const size = isCollection
    ? `(${value.size})`
    : ArrayBuffer.isView(value) && "length" in value
      ? `(${value.length})`
      : "";
  const lead = name === "Object" || name === "Array" ? "" : `${name}${size} `;
  const list = <T>(brackets: string, items: readonly T[], write: (item: T) => string): string => {
    const more = items.length > MOST_ITEMS ? [`... ${items.length - MOST_ITEMS} more`] : [];
    const text = [...Array.from(items.slice(0, MOST_ITEMS), write), ...more].join(", ");
    return `${lead}${brackets[0]}${text && ` ${text} `}${brackets[1]}`;
  };
  if (Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value)) return list("[]", value as [], inner);
  if (value instanceof Set) return list("{}", [...value], inner);
  if (value instanceof Map) return list("{}", [...value], (pair) => pair.map(inner).join(" => "));
  return list("{}", Object.keys(value), (key) => {
    const field = Object.getOwnPropertyDescriptor(value, key);
    return `${/^[a-z_$][\w$]*$/i.test(key) ? key : inner(key)}: ${field?.get ? "[Getter]" : inner(field?.value)}`;
  });
}
