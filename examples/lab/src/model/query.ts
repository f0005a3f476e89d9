import { applyQueryFilters } from "mortise/app";
import { fieldsOf, type ItemType } from "./item-types.js";
import { findItems, type Item } from "./items.js";
import { LabError } from "./lab-error.js";
import { hostOf, type Session } from "./session.js";

export interface ListColumn {
  readonly id: string;
  readonly title: string;
  getValue(item: Item): unknown;
}

export interface QueryOptions {
  /** By column: text that the value contains, or for numbers a comparison such as `>5`. */
  readonly filters?: ReadonlyMap<string, string>;
  readonly sort?: string;
  readonly descending?: boolean;
  readonly parentId?: number;
  readonly rootId?: number;
}

export function ownColumns(type: ItemType): ListColumn[] {
  const plain = fieldsOf(type).filter((field) => !field.refersTo && field.type !== "object");
  return [
    { id: "name", title: "Name", getValue: (item) => item.name },
    ...plain.map(({ name, title }) => ({ id: name, title, getValue: (item: Item) => item.fields[name] })),
    ...(type === "user" ? [] : [{ id: "owner", title: "Owner", getValue: (item: Item) => item.owner?.name }]),
    { id: "created", title: "Created", getValue: (item) => item.created.slice(0, 10) },
  ];
}

/** Filters and sorts in memory, so that extensions' columns work like any other. That suits thousands of items. */
export async function queryItems(
  session: Session,
  type: ItemType,
  { filters = new Map(), sort, descending, parentId, rootId }: QueryOptions,
  columns: readonly ListColumn[] = ownColumns(type),
): Promise<Item[]> {
  const columnOf = (id: string): ListColumn => {
    const column = columns.find((one) => one.id === id);
    if (column) return column;
    throw new LabError(400, `There is no column "${id}". There are: ${columns.map((one) => one.id).join(", ")}.`);
  };
  const readable: Item[] = await findItems(session, { type, parentId, rootId });
  const narrowed = await applyQueryFilters(hostOf(session), { itemType: type, filters, session }, readable);
  const tests = [...narrowed.filters].map(([id, wanted]) => ({ column: columnOf(id), wanted }));
  const items = narrowed.items.filter((item) =>
    tests.every(({ column, wanted }) => matches(column.getValue(item), wanted)),
  );
  const by = sort === undefined ? undefined : columnOf(sort);
  if (by) items.sort((a, b) => compare(by.getValue(a), by.getValue(b)));
  return descending ? items.reverse() : items;
}

export function textOf(value: unknown): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return Array.isArray(value) ? value.map(textOf).join(", ") : String(value ?? "");
}

function matches(value: unknown, wanted: string): boolean {
  const [, operator, number] = /^\s*([<>]=?|=)\s*(-?[\d.]+)\s*$/.exec(wanted) ?? [];
  if (!operator) return textOf(value).toLowerCase().includes(wanted.trim().toLowerCase());
  return typeof value === "number" && operator.includes(["<", "=", ">"][Math.sign(value - Number(number)) + 1] ?? "?");
}

const { compare: compareTexts } = new Intl.Collator("en", { numeric: true });

function compare(a: unknown, b: unknown): number {
  return typeof a === "number" && typeof b === "number" ? a - b : compareTexts(textOf(a), textOf(b));
}
