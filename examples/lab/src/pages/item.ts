import { jobsOf } from "mortise/jobs";
import { type Html, html, type PageContext, renderToolbar, toolbarPoint } from "mortise/web";
import { loginOf } from "../model/accounts.js";
import { annotationsOf } from "../model/annotations.js";
import { deleteItem } from "../model/changes.js";
import { describeType, fieldsOf, roleKeyTitle } from "../model/item-types.js";
import { findItems, getItem, type Item, itemUrl } from "../model/items.js";
import { allows, describeBits } from "../model/permissions.js";
import { textOf } from "../model/query.js";
import { hostOf, type Session } from "../model/session.js";
import { hasMembers } from "../model/sharing.js";
import { experimentCards, setCards } from "./analysis.js";
import { fileSetCard } from "./files.js";
import { type Pages, pageContext, plural, show } from "./layout.js";
import { button, card, facts, link, time } from "./parts.js";

export function addItemPage(app: Pages): void {
  app.get("/items/:id", async ({ req, var: { session } }) => {
    const item = await getItem(session, Number(req.param("id")));
    const context = pageContext(session, item);
    const toolbar = renderToolbar(hostOf(session).use(toolbarPoint("item", item.type), context));
    const cards = [
      card("Properties", await properties(session, item)),
      await pluginCard(session, item),
      await specialCards(session, item, context),
    ];
    const body = html`<div class="tools">${ownButtons(item)}${toolbar}</div>${cards}`;
    return show(session, { title: item.name, trail: await trailOf(session, item), body, context });
  });
  app.post("/items/:id/delete", async ({ req, var: { session }, redirect }) => {
    const { id, rootId, type } = await getItem(session, Number(req.param("id")));
    await deleteItem(session, id);
    return redirect(rootId === id ? `/list/${type}` : itemUrl({ id: rootId }), 303);
  });
}

export async function trailOf(session: Session, item: Item): Promise<Html> {
  const root = item.rootId === item.id ? item : await getItem(session, item.rootId);
  return html`<a href="/list/${root.type}">${plural(root.type)}</a>${root !== item && html` › ${link(root)} › ${describeType(item.type).title}`}`;
}

function ownButtons(item: Item): Html {
  const { id, rootId, type, permission, name } = item;
  const url = itemUrl(item);
  const shareable = id === rootId && type !== "user" && allows(permission, "SET_PERMISSION");
  return html`${[
    allows(permission, "WRITE") && button(`${url}/edit`, "Edit"),
    shareable && button(`${url}/share`, hasMembers(item) || type === "project" ? "Members" : "Share"),
    button(`${url}/overview`, "Overview"),
    type === "file" && [button(`${url}/download`, "Download"), button(`/import?file=${id}`, "Import")],
    type !== "user" &&
      allows(permission, "DELETE") &&
      html`<form method="post" action="${url}/delete" data-confirm="Delete ${name}, and all that is under it?"><button class="danger">Delete</button></form>`,
  ]}`;
}

async function properties(session: Session, item: Item): Promise<Html> {
  const own: [string, unknown][] = [];
  for (const { name, title, refersTo, type } of fieldsOf(item.type)) {
    const value = item.fields[name];
    const ids = refersTo && ([value ?? []].flat() as number[]);
    const found = ids ? await findItems(session, { ids }) : [];
    if (ids)
      own.push([title, html`${ids.map((id, at) => [at > 0 && ", ", link(found.find((one) => one.id === id))])}`]);
    else if (type !== "object") own.push([title, textOf(value)]);
    else
      for (const [key, bits] of Object.entries(value ?? {}))
        own.push([roleKeyTitle(key), bits ? describeBits(bits) : ""]);
  }
  const annotations = (await annotationsOf(session, item)).filter(({ value }) => value !== undefined);
  const parent = item.parentId && item.parentId !== item.rootId ? await getItem(session, item.parentId) : undefined;
  return facts([
    ["Description", item.description],
    ["Login", item.type === "user" ? await loginOf(session, item) : undefined],
    [
      item.type === "bioassayset" ? "Made by" : "Source",
      parent && html`${link(parent)} <span class="about">${parent.description}</span>`,
    ],
    ...own,
    ...Object.entries(item.metadata),
    ...annotations.map(({ type, value }) => [type.name, `${textOf(value)} ${type.fields.unit ?? ""}`] as const),
    ["Owner", item.owner?.name],
    ["Created", time(item.created)],
  ]);
}

/** The plug-ins that say that they suit this item. */
async function pluginCard(session: Session, item: Item): Promise<Html | false> {
  if (!allows(item.permission, "WRITE")) return false;
  const context = { item: item.type, type: "ITEM", id: String(item.id) } as const;
  const matches = await jobsOf(hostOf(session)).plugins.inContext(session.user.login, context, {
    ...item,
    ...item.fields,
  });
  const offers = matches.map(({ plugin: { id, about, deprecated }, configurationId = "", configurationName }) => {
    const title = [about.name ?? id, configurationName].filter(Boolean).join(": ");
    const url = `${itemUrl(item)}/run/${encodeURIComponent(id)}?configuration=${configurationId}`;
    return html`<li><a href="${url}">${title}</a>${deprecated && html` <span class="badge">deprecated</span>`} <span class="about">${about.description}</span></li>`;
  });
  return offers.length > 0 && card("Run a plug-in", html`<ul class="plain">${offers}</ul>`);
}

function specialCards(session: Session, item: Item, context: PageContext): Promise<Html> | undefined {
  if (item.type === "experiment") return experimentCards(session, item, context);
  if (item.type === "bioassayset") return setCards(session, item as Item<"bioassayset">, context);
  return describeType(item.type).fileTypes && fileSetCard(session, item);
}
