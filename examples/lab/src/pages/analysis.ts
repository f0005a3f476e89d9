import { attributes, type Html, html, type PageContext } from "mortise/web";
import { describeSet } from "../model/bioassay-sets.js";
import { findItems, type Item } from "../model/items.js";
import { allows } from "../model/permissions.js";
import { hostOf, type Session } from "../model/session.js";
import { overviewPlotsPoint, setToolsPoint } from "../points.js";
import { button, card, link, table } from "./parts.js";

export async function experimentCards(session: Session, experiment: Item, context: PageContext): Promise<Html> {
  const under = await findItems(session, { rootId: experiment.id });
  const writable = allows(experiment.permission, "WRITE");
  const groups = under
    .filter(({ type }) => type === "experimentalgroup")
    .map((group) => [
      link(group),
      group.fields.condition,
      (group.fields.samples as unknown[] | undefined)?.length ?? 0,
    ]);
  return html`${[
    card(
      "Analysis",
      html`${tree(session, experiment, under, context)}${writable && button(`/import?experiment=${experiment.id}`, "Import data")}`,
    ),
    card(
      "Experimental groups",
      html`${table(["Name", "Condition", "Samples"], groups, "There are none.")}${writable && button(`/new/experimentalgroup?parent=${experiment.id}`, "New group")}`,
    ),
  ]}`;
}

export async function setCards(session: Session, set: Item<"bioassayset">, context: PageContext): Promise<Html> {
  const tabs = await hostOf(session)
    .useAsync(overviewPlotsPoint, context)
    .render(({ title, plots }) => {
      const images = plots.map(
        ({ title: alt, url: src, width, height }) =>
          html`<img${attributes({ src, alt, width, height, loading: "lazy" })}>`,
      );
      return html`<section class="mortise-panel"><h3>${title}</h3><div class="plots">${images}</div></section>`;
    });
  const { assays } = await describeSet(session, set);
  const rows = assays.map(({ id, name, annotations }) => [
    name,
    id,
    [...annotations].map((pair) => pair.join(": ")).join(", "),
  ]);
  const under = await findItems(session, { rootId: set.rootId });
  return html`${[
    tabs.length > 0 && card("Overview plots", html`<div class="mortise-tabs">${tabs}</div>`),
    under.some(({ parentId }) => parentId === set.id) && card("Made from this set", tree(session, set, under, context)),
    card("Bioassays", table(["Name", "Id", "Annotations"], rows, "")),
  ]}`;
}

/** One invoker serves every row, with the page's item set anew for each. */
function tree(session: Session, top: Item, all: readonly Item[], context: PageContext): Html {
  const tools = hostOf(session).use(setToolsPoint, context);
  const rowsUnder = (parent: Item, depth: number): unknown[][] =>
    all
      .filter(({ parentId, type }) => parentId === parent.id && type !== "experimentalgroup")
      .flatMap((item) => {
        context.item = item;
        const { reporters, assays, channels, parameters } = item.fields;
        const about =
          item.type === "bioassayset" ? `${reporters} reporters × ${assays} assays, ${channels}-channel` : parameters;
        const name = html`<span class="${item.type}" style="margin-left: ${depth}em">${link(item)}</span>`;
        return [
          [name, about, html`<div class="tools small">${tools.renderDefault()}</div>`],
          ...rowsUnder(item, depth + 1),
        ];
      });
  const rows = rowsUnder(top, 0);
  context.item = top;
  return table(["Transformations and bioassay sets", "About", "Tools"], rows, "No data has been imported.");
}
