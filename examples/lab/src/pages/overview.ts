import { buildOverview, type ChildNode, type OverviewNode } from "mortise/app";
import { type Html, html, sectionsPoint } from "mortise/web";
import { membersOf } from "../model/file-sets.js";
import { describeType, fieldsOf } from "../model/item-types.js";
import { findItems, getItem, type Item } from "../model/items.js";
import { hostOf, type Session } from "../model/session.js";
import { type Pages, pageContext, show } from "./layout.js";
import { card, facts, link, table } from "./parts.js";

type Node = OverviewNode<Item, Session>;

const flatten = (node: Node): Node[] => [node, ...node.children.flatMap(flatten)];

export function addOverviewPage(app: Pages): void {
  app.get("/items/:id/overview", async ({ req, var: { session } }) => {
    const item = await getItem(session, Number(req.param("id")));
    const root = { title: describeType(item.type).title, item };
    const nodes = flatten(await buildOverview(hostOf(session), { root, session, keyOf: ({ id }) => id, loadChildren }));
    const selected = nodes[Number(req.query("node"))] ?? (nodes[0] as Node);
    const label = (node: Node): Html =>
      html`<a href="?node=${nodes.indexOf(node)}"${node === selected && " aria-current"}><span class="soft">${node.title}:</span> ${node.item?.name ?? "not available"}</a>`;
    const branch = (node: Node): Html =>
      html`<li>${label(node)} ${node.failures.map(({ rule }) => html`<span class="badge ${rule.severity}">${rule.severity}</span>`)}<ul>${node.children.map(branch)}</ul></li>`;
    const failures = nodes.flatMap((node) =>
      node.failures.map(({ rule, message }) => [
        html`<span class="badge ${rule.severity}">${rule.severity}</span>`,
        label(node),
        rule.title,
        message,
      ]),
    );
    const context = pageContext(session, selected.item);
    const sections = selected.item && (await hostOf(session).useAsync(sectionsPoint, context).renderDefault());
    const details = facts([
      ["Name", link(selected.item)],
      ["Description", selected.item?.description],
    ]);
    const body = html`<div class="columns">${card("Related items", html`<ul class="tree">${branch(nodes[0] as Node)}</ul>`)}${card(selected.title, html`${details}${sections}`)}</div>
${card("Validation", table(["Severity", "Item", "Rule", "Details"], failures, "No rule is broken."))}`;
    return show(session, { title: "Overview", trail: link(item), body, context });
  });
}

/** What an item links to, its files, and what is under it. */
async function loadChildren({ item, session }: Node): Promise<ChildNode<Item>[]> {
  if (!item) return [];
  const children: ChildNode<Item>[] = [];
  for (const { name, refersTo } of fieldsOf(item.type)) {
    const ids = refersTo ? ([item.fields[name] ?? []].flat() as number[]) : [];
    const found = await findItems(session, { ids });
    if (refersTo)
      children.push(
        ...ids.map((id) => ({ title: describeType(refersTo).title, item: found.find((one) => one.id === id) })),
      );
  }
  const files = (await membersOf(session, item)).map(({ fileType, file }) => ({ title: fileType, item: file }));
  const under = (await findItems(session, { parentId: item.id })).map((one) => ({
    title: describeType(one.type).title,
    item: one,
  }));
  return [...children, ...files, ...under];
}
