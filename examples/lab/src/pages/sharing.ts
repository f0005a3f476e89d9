import { html } from "mortise/web";
import { describeType } from "../model/item-types.js";
import { findItems, getItem, itemUrl } from "../model/items.js";
import { allows, describeBits, LEVELS, Permission } from "../model/permissions.js";
import { granteeTypes, hasMembers, setOwner, share, sharesOf } from "../model/sharing.js";
import { type Pages, show } from "./layout.js";
import { type Choice, card, choicesOf, field, input, link, readForm, select, table } from "./parts.js";

export function addSharingPage(app: Pages): void {
  app.get("/items/:id/share", async ({ req, var: { session } }) => {
    const item = await getItem(session, Number(req.param("id")), "SET_PERMISSION");
    const rows = (await sharesOf(session, item)).map(({ grantee, granteeId, permission }) => [
      link(grantee),
      grantee && describeType(grantee.type).title,
      hasMembers(item) ? "member" : describeBits(permission),
      html`<form method="post">${input("grantee", granteeId, { type: "hidden" })}<button name="permission" value="0">Remove</button></form>`,
    ]);
    const grantees: Choice[] = [];
    for (const type of granteeTypes(item))
      for (const { id, name } of await findItems(session, { type })) grantees.push([id, `${name} (${type})`]);
    const level = hasMembers(item)
      ? input("permission", Permission.USE, { type: "hidden" })
      : field("Permission", select("permission", LEVELS, Permission.READ));
    const owners = field(
      "Owner",
      select("owner", choicesOf(await findItems(session, { type: "user" })), item.owner?.id),
    );
    const body = html`${[
      card("Shared with", table(["Name", "Kind", "Permission", ""], rows, "Nobody.")),
      card(
        "Add",
        html`<form method="post" class="stack">${field("Who", select("grantee", grantees, undefined))}${level}<button class="primary">Add</button></form>`,
      ),
      allows(item.permission, "SET_OWNER") &&
        card(
          "Hand over",
          html`<form method="post" action="${itemUrl(item)}/owner" class="stack">${owners}<button>Change the owner</button></form>`,
        ),
    ]}`;
    return show(session, {
      title: hasMembers(item) || item.type === "project" ? "Members" : "Share",
      trail: link(item),
      body,
    });
  });
  app.post("/items/:id/share", async ({ req, var: { session }, redirect }) => {
    const [id, form] = [Number(req.param("id")), await readForm(req.raw)];
    await share(session, id, Number(form.get("grantee")), Number(form.get("permission")));
    return redirect(`${itemUrl({ id })}/share`, 303);
  });
  app.post("/items/:id/owner", async ({ req, var: { session }, redirect }) => {
    await setOwner(session, Number(req.param("id")), Number((await readForm(req.raw)).get("owner")));
    return redirect("/", 303);
  });
}
