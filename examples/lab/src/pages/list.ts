import { encodeName } from "base-formats";
import {
  type Html,
  html,
  type ListColumnAction,
  listColumnsPoint,
  type PageContext,
  renderToolbar,
  toolbarPoint,
} from "mortise/web";
import { mayCreate } from "../model/changes.js";
import { attachment } from "../model/files.js";
import { describeType, type ItemType, isItemType } from "../model/item-types.js";
import { findItems, type Item } from "../model/items.js";
import { LabError } from "../model/lab-error.js";
import { type ListColumn, ownColumns, queryItems, textOf } from "../model/query.js";
import { hostOf, type Session } from "../model/session.js";
import { notice, type Pages, pageContext, plural, show } from "./layout.js";
import { button, input, link, refusalOf } from "./parts.js";

const PAGE_SIZE = 25;
const FILTER = "filter.";

interface ShownColumn extends ListColumn {
  render?(item: Item): unknown;
}

export function typeNamed(name: string | undefined): ItemType {
  if (isItemType(name)) return name;
  throw new LabError(404, "There is no such type of item.");
}

export function addListPages(app: Pages): void {
  app.get("/list/:type", async ({ req, var: { session } }) => {
    const type = typeNamed(req.param("type"));
    const query = new URL(req.url).searchParams;
    const context = pageContext(session);
    const columns = [...ownColumns(type), ...(await extensionColumns(session, type, context))];
    const filters = [...query].filter(([key, value]) => key.startsWith(FILTER) && value.trim());
    let refused: ReturnType<typeof refusalOf> | undefined;
    const options = {
      filters: new Map(filters.map(([key, value]) => [key.slice(FILTER.length), value])),
      sort: query.get("sort") || undefined,
      descending: query.has("descending"),
    };
    const items = await queryItems(session, type, options, columns).catch((error: unknown) => {
      refused = refusalOf(error);
      return [];
    });
    if (query.has("export") && !refused) return attachment(`${plural(type)}.tsv`, tsv(items, columns));

    const make =
      type === "file" ? "/upload" : !describeType(type).computed && !describeType(type).parent && `/new/${type}`;
    const tools = [
      make && mayCreate(session, type) && button(make, type === "file" ? "Add files" : "New", "primary"),
      button(changed(query, { export: "tsv", page: undefined }), "Export"),
      renderToolbar(hostOf(session).use(toolbarPoint("list", type), context)),
    ];
    const body = html`<div class="tools">${tools}</div>${notice(refused?.message)}${listing(items, columns, query)}`;
    return show(session, { title: plural(type), body, context, status: refused?.status });
  });
}

/** Each is worked out for every item first, so that a column which throws is one fault, and is left out whole. */
async function extensionColumns(session: Session, type: ItemType, context: PageContext): Promise<ShownColumn[]> {
  const items = await findItems(session, { type });
  const invoker = hostOf(session).useAsync(listColumnsPoint(type), context);
  const columns = await invoker.render((column: ListColumnAction, { extension }): ShownColumn[] => {
    if (column.visible === false) return [];
    const values = new Map(items.map((item) => [item.id, column.getValue(item)]));
    const cells = new Map(items.map((item) => [item.id, column.format?.(values.get(item.id), item)]));
    const id = column.id ?? extension.id;
    return [{ id, title: column.title, getValue: (item) => values.get(item.id), render: (item) => cells.get(item.id) }];
  });
  return columns.flat();
}

function changed(query: URLSearchParams, changes: Record<string, string | undefined>): string {
  const next = new URLSearchParams(query);
  for (const [key, value] of Object.entries(changes)) {
    if (value === undefined) next.delete(key);
    else next.set(key, value);
  }
  return `?${next}`;
}

function listing(items: readonly Item[], columns: readonly ShownColumn[], query: URLSearchParams): Html {
  const pages = Math.max(1, Math.ceil(items.length / PAGE_SIZE));
  const page = Math.min(pages, Math.max(1, Math.floor(Number(query.get("page"))) || 1));
  const descending = query.has("descending");
  const head = columns.map(({ id, title }) => {
    const sorted = query.get("sort") === id;
    const url = changed(query, { sort: id, descending: sorted && !descending ? "1" : undefined, page: undefined });
    return html`<th scope="col" aria-sort="${sorted ? (descending ? "descending" : "ascending") : "none"}"><a href="${url}">${title}</a></th>`;
  });
  const boxes = columns.map(({ id, title }) => {
    const box = input(FILTER + id, query.get(FILTER + id), {
      type: "search",
      size: 1,
      placeholder: "Filter",
      "aria-label": `Filter by ${title}`,
    });
    return html`<td>${box}</td>`;
  });
  const rows = items.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map((item) => {
    const cells = columns.map(({ id, getValue, render }, at) => {
      const cell = at === 0 ? link(item) : (render?.(item) ?? textOf(getValue(item)));
      return id === "created" ? html`<time>${cell}</time>` : cell;
    });
    return html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`;
  });
  const kept = ["sort", "descending"]
    .filter((key) => query.has(key))
    .map((key) => input(key, query.get(key), { type: "hidden" }));
  const step = (to: number, title: string): Html | false =>
    to >= 1 && to <= pages && html`<a href="${changed(query, { page: String(to) })}">${title}</a>`;
  return html`<form class="card"><div class="scroll"><table><thead><tr>${head}</tr><tr class="filters">${boxes}</tr></thead><tbody>${rows}</tbody></table></div>
<p class="tools soft">${kept}<span>${items.length} found${pages > 1 && `, page ${page} of ${pages}`}</span>${step(page - 1, "Previous")}${step(page + 1, "Next")}<button class="last">Apply filters</button></p></form>`;
}

function tsv(items: readonly Item[], columns: readonly ListColumn[]): string {
  const cell = (value: unknown): string => (typeof value === "number" ? String(value) : encodeName(textOf(value)));
  const rows = [
    columns.map(({ title }) => title),
    ...items.map((item) => columns.map(({ getValue }) => getValue(item))),
  ];
  return `\uFEFF${rows.map((row) => `${row.map(cell).join("\t")}\n`).join("")}`;
}
