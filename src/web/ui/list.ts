import { type ZodType, z } from "zod";
import { checkArgument } from "../../errors/check-arguments.js";
import type { ExtensionsInvoker } from "../../registry/dispatch/invoker.js";
import type { InvocationContext } from "../../registry/factory.js";
import { type Html, html } from "../html.js";
import { checkInvoker } from "./check-invoker.js";
import { ELEMENT_SHAPE, type ElementAction, elementAttributes, pageOf } from "./element.js";

export interface ListColumnAction<Item = unknown> extends ElementAction {
  readonly title: string;
  /** For sorting, filtering and export. */
  getValue(item: Item): unknown;
  /** What the cell shows, as text or `html`. Default: the value. */
  format?(value: unknown, item: Item): unknown;
}

const method = z.custom<() => unknown>((value) => typeof value === "function", "expected a method");

export const listColumnSchema: ZodType<ListColumnAction, ListColumnAction> = z.object({
  ...ELEMENT_SHAPE,
  title: z.string(),
  getValue: method,
  format: method.optional(),
});

export function renderColumnHeader(column: ListColumnAction, context: InvocationContext): Html {
  if (column.visible === false) return html``;
  return html`<th${elementAttributes(column, pageOf(context), "mortise-column", { scope: "col" })}>${column.title}</th>`;
}

/** The `<th>`s, and the `<td>`s of each item. A column that throws is one fault, and is left out whole. */
export function renderColumns<Item>(
  columns: ExtensionsInvoker<ListColumnAction<Item>>,
  items: readonly Item[],
): { readonly header: Html; readonly rows: Html[] } {
  checkInvoker(columns, "renderColumns");
  checkArgument(typeof items?.map === "function", "renderColumns", "a list of items second", items);
  const rendered = columns.render((column, context) => {
    const cell = (item: Item): Html => {
      const value = column.getValue(item);
      return html`<td>${column.format ? column.format(value, item) : textOf(value)}</td>`;
    };
    return { header: renderColumnHeader(column, context), cells: column.visible === false ? [] : items.map(cell) };
  });
  return {
    header: html`${rendered.map(({ header }) => header)}`,
    rows: items.map((_, row) => html`${rendered.map(({ cells }) => cells[row])}`),
  };
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(textOf).join(", ");
  return value instanceof Date ? value.toISOString() : String(value ?? "");
}
