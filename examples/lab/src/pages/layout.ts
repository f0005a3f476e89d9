import type { Hono } from "hono";
import { type Html, html, menuPoint, PageContext, renderMenu, skinPoint } from "mortise/web";
import { describeType, type ItemType } from "../model/item-types.js";
import { findItems, type Item } from "../model/items.js";
import { statusOf } from "../model/lab-error.js";
import { allows, permissionNamed } from "../model/permissions.js";
import { hostOf, type Lab, roleBits, type Session } from "../model/session.js";

export type Pages = Hono<{ Variables: { session: Session } }>;

export interface Page {
  readonly title: string;
  /** What the title sits under. */
  readonly trail?: Html;
  readonly body: Html;
  readonly status?: number;
  /** The context that the body's extensions were given, which has collected their scripts. */
  readonly context?: PageContext;
}

const DATA: readonly ItemType[] = [
  "experiment",
  "bioassayset",
  "sample",
  "rawbioassay",
  "arraydesign",
  "file",
  "project",
];
const ADMINISTRATION: readonly ItemType[] = ["annotationtype", "user", "group", "role"];

export const plural = (type: ItemType): string => `${describeType(type).title}s`;

/** With an item type, an extension asks about the user's roles; without, about the page's item. */
export function pageContext(session: Session | undefined, item?: Item, form?: URLSearchParams): PageContext {
  const context: PageContext = new PageContext({
    user: session,
    item,
    form,
    hasPermission(word, itemType): boolean {
      const name = permissionNamed(word);
      if (!session || !name) return false;
      return allows(
        itemType ? roleBits(session, itemType.toLowerCase()) : ((context.item as Item | undefined)?.permission ?? 0),
        name,
      );
    },
  });
  return context;
}

/** The lab's frame around a body. With no session it has no menus. */
export async function pageResponse(lab: Lab, session: Session | undefined, page: Page): Promise<Response> {
  const { title, trail, body, status, context = pageContext(session) } = page;
  const skins = hostOf({ lab }).use(skinPoint, context).renderDefault();
  const side = session && (await sidebar(session, context));
  const document = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Lab</title>
<link rel="icon" href="/favicon.svg">
<link rel="stylesheet" href="/lab.css">
${context.renderHead()}${skins}
<script src="/lab.js" defer></script>
</head>
<body class="${session ? "inside" : "outside"}">
${side}
<main>${trail && html`<p class="trail">${trail}</p>`}<h1>${title}</h1>${body}</main>
</body>
</html>`;
  return new Response(String(document), { status, headers: { "content-type": "text/html; charset=utf-8" } });
}

export function show(session: Session, page: Page): Promise<Response> {
  return pageResponse(session.lab, session, page);
}

/** A refusal shows its message. Anything else is logged, and tells the user nothing. */
export function errorPage(lab: Lab, session: Session | undefined, error: unknown): Promise<Response> {
  const status = statusOf(error);
  if (!status) hostOf({ lab }).registry.logger.error({ err: error }, `A request failed: ${error}`);
  const message = status ? (error as Error).message : "Something went wrong. The server's log says what.";
  return pageResponse(lab, status ? session : undefined, {
    title: "That did not work",
    status: status ?? 500,
    body: notice(message),
  });
}

export function notice(message: string | undefined): Html {
  return html`${message && html`<p class="notice error" role="alert">${message}</p>`}`;
}

async function sidebar(session: Session, context: PageContext): Promise<Html> {
  const link = (url: string, title: string): Html => html`<a href="${url}">${title}</a>`;
  const list = (type: ItemType): Html => link(`/list/${type}`, plural(type));
  const administration = [
    ...ADMINISTRATION.filter((type) => allows(roleBits(session, type), "CREATE")).map(list),
    ...(allows(roleBits(session, "extensions"), "READ") ? [link("/admin/", "Extensions console")] : []),
  ];
  const projects = (await findItems(session, { type: "project" })).map(
    ({ id, name }) => html`<option value="${id}"${id === session.projectId && " selected"}>${name}</option>`,
  );
  return html`<nav aria-label="Main">
<a class="brand" href="/">Lab</a>
<button type="button" class="unfold" aria-expanded="false">Menu</button>
${
  projects.length > 0 &&
  html`<form method="post" action="/project"><select name="project" aria-label="Active project" data-submit><option value="">No active project</option>${projects}</select></form>`
}
<div>${link("/import", "Import data")}${DATA.map(list)}${link("/jobs", "Jobs")}</div>
${administration.length > 0 && html`<div><h2>Administration</h2>${administration}</div>`}
<div><h2>Extensions</h2>${renderMenu(hostOf(session).use(menuPoint, context))}</div>
<div><h2>${session.user.name}</h2>${link("/preferences", "Preferences")}<form method="post" action="/logout"><button>Log out</button></form></div>
</nav>`;
}
