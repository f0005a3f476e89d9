import { basename } from "node:path";
import type { Host } from "../../index.js";
import * as web from "../../web/index.js";
import { type Html, html, type PageContext } from "../../web/index.js";
import { itemTypeOf } from "../../web/points.js";

const ITEMS = [
  { id: 1, name: "Liver, day 0", description: "Untreated", quantity: 12.5, owner: { name: "Guest" } },
  { id: 2, name: "Liver, day 7", description: "Treated", quantity: 9, owner: { name: "Guest" } },
];

/** Every standard point that has something to show, with made-up items. */
export async function renderPreview(host: Host, page: PageContext, revision: number): Promise<Html> {
  const faults = new Set<string>();
  const stopListening = host.on("fault", ({ extensionId, phase, error }) => {
    // What fails to load is among the bundle's problems.
    if (phase !== "load") faults.add(`${extensionId}: ${error.message}`);
  });
  return renderPage(host, page, revision, faults).finally(stopListening);
}

async function renderPage(host: Host, page: PageContext, revision: number, faults: ReadonlySet<string>): Promise<Html> {
  const extended = (...points: readonly { readonly id: string }[]): boolean =>
    points.some(({ id }) => host.registry.getExtensions(id).some((extension) => host.registry.isEnabled(extension)));
  const shown = async <A>(
    title: string,
    point: web.WebPoint<A>,
    wrap: (parts: unknown[]) => Html,
  ): Promise<Html | false> =>
    extended(point) && card(title, wrap(await host.useAsync(point as web.WebPoint<unknown>, page).renderDefault()));

  const skins = host.use(web.skinPoint, page).renderDefault();
  const menu = web.renderMenu(host.use(web.menuPoint, page));
  const types = new Set(host.registry.points.flatMap(({ id }) => itemTypeOf(id) ?? []));
  const cards: (Html | false)[] = [];
  for (const type of [...types].filter(
    (one) =>
      web.itemPoints(one).every(({ id }) => host.registry.getExtensionPoint(id)) &&
      (one === "sample" || extended(...web.itemPoints(one))),
  )) {
    cards.push(renderList(host, page, type), await renderItem(host, page, type));
  }
  cards.push(
    await shown("Sections", web.sectionsPoint, (parts) => html`${parts}`),
    await shown("Login forms", web.loginFormPoint, (parts) => html`<form method="dialog">${parts}</form>`),
    await shown("Start pages", web.startPagePoint, (parts) => html`<ul>${parts}</ul>`),
  );

  return html`<!doctype html>
<html lang="en" data-revision="${revision}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Mortise preview</title>
<link rel="stylesheet" href="${page.root}/preview.css">
<script src="${page.root}/preview.js" defer></script>
${page.renderHead()}${skins}
</head>
<body>
<header><strong>Mortise preview</strong><span>The standard points, with made-up items. It reloads when a bundle changes.</span><a href="${page.root}/admin/">Console</a></header>
<nav aria-label="Extensions"><h2>Menu</h2>${extended(web.menuPoint) ? menu : html`<p class="hint">Nothing extends the menu yet.</p>`}</nav>
<main>${renderTroubles(host)}${[...faults].map((fault) => html`<p class="error" role="alert">${fault}</p>`)}${cards}</main>
</body>
</html>`;
}

function card(title: string, content: Html): Html {
  return html`<section class="card"><h2>${title}</h2>${content}</section>`;
}

function renderList(host: Host, page: PageContext, type: string): Html {
  page.item = undefined;
  const toolbar = web.renderToolbar(host.use(web.toolbarPoint("list", type), page));
  const { header, rows } = web.renderColumns(host.use(web.listColumnsPoint(type), page), ITEMS);
  const body = ITEMS.map(({ name }, row) => html`<tr><td>${name}</td>${rows[row]}</tr>`);
  return card(
    `List: ${type}`,
    html`${toolbar}<table><thead><tr><th scope="col">Name</th>${header}</tr></thead><tbody>${body}</tbody></table>`,
  );
}

async function renderItem(host: Host, page: PageContext, type: string): Promise<Html> {
  const [item] = ITEMS;
  page.item = item;
  const toolbar = web.renderToolbar(host.use(web.toolbarPoint("item", type), page));
  const own = { title: "Properties", content: html`<p>${item?.name}: ${item?.description}</p>` };
  return card(
    `Item: ${type}`,
    html`${toolbar}${await web.renderTabs(host.useAsync(web.editTabsPoint(type), page), [own])}`,
  );
}

/** An author who saves a mistake would otherwise see only the old version. Paths are left for the log and the console. */
function renderTroubles(host: Host): Html {
  const problems = host.bundles().flatMap((bundle) => bundle.problems.filter(({ code }) => code !== "SHADOWED"));
  return html`${problems.map(({ file, message, severity }) => html`<p class="${severity}" role="alert">${file ? message.replaceAll(file, basename(file)) : message}</p>`)}`;
}
