import { saveWithExtensions } from "mortise/app";
import { editTabsPoint, html, renderTabs } from "mortise/web";
import { addUser, setPassword } from "../model/accounts.js";
import { annotate, annotationsOf } from "../model/annotations.js";
import { createItem, mayCreate, updateItem } from "../model/changes.js";
import { describeType, type ItemType } from "../model/item-types.js";
import { getItem, type Item, itemUrl } from "../model/items.js";
import { LabError } from "../model/lab-error.js";
import { hostOf, inTransaction, type Session } from "../model/session.js";
import { trailOf } from "./item.js";
import { annotationControl, annotationIn, fieldControls, fieldsIn } from "./item-form.js";
import { notice, type Pages, pageContext, show } from "./layout.js";
import { typeNamed } from "./list.js";
import { button, field, input, readForm, refusalOf } from "./parts.js";

interface Editing {
  readonly session: Session;
  readonly type: ItemType;
  /** Undefined for a new one. */
  readonly item?: Item;
  readonly parent?: Item;
}

export function addEditPages(app: Pages): void {
  app.on(["GET", "POST"], "/new/:type", async ({ req, var: { session } }) => {
    const type = typeNamed(req.param("type"));
    const { parent: parentType, computed } = describeType(type);
    const parent = parentType && (await getItem(session, Number(req.query("parent")), "WRITE", parentType));
    if (computed || !(parent || mayCreate(session, type))) throw new LabError(403, "You may not create one of these.");
    return answer({ session, type, parent }, req.raw);
  });
  app.on(["GET", "POST"], "/items/:id/edit", async ({ req, var: { session } }) => {
    const item = await getItem(session, Number(req.param("id")), "WRITE");
    return answer({ session, type: item.type, item }, req.raw);
  });
}

async function answer(editing: Editing, request: Request): Promise<Response> {
  if (request.method !== "POST") return dialog(editing);
  const form = await readForm(request);
  try {
    return new Response(null, { status: 303, headers: { location: itemUrl(await save(editing, form)) } });
  } catch (error) {
    return dialog(editing, form, refusalOf(error));
  }
}

/** The item, its annotations and whatever the on-save extensions write are one transaction. */
function save({ session: outer, type, item: before, parent }: Editing, form: URLSearchParams): Promise<Item> {
  const draft = {
    name: form.get("name") ?? "",
    description: form.get("description") ?? "",
    fields: fieldsIn(form, type),
  };
  const password = form.get("password") ?? "";
  return saveWithExtensions(hostOf(outer), type, (onSave) =>
    inTransaction(outer, async (session) => {
      let item: Item;
      if (before)
        item = await updateItem(session, before.id, { ...draft, version: Number(form.get("version")) || undefined });
      else if (type === "user")
        item = await addUser(session, { ...draft, login: form.get("login") ?? "", proof: { password } });
      else item = await createItem(session, type, draft, parent?.id);
      if (before?.type === "user" && password) await setPassword(session, item.id, password);
      for (const annotation of await annotationsOf(session, item))
        if (form.has(`annotation.${annotation.type.id}`))
          await annotate(session, item.id, annotation.type.id, annotationIn(form, annotation));
      await onSave({ item, form, session });
      return item;
    }),
  );
}

async function dialog(
  { session, type, item, parent }: Editing,
  form?: URLSearchParams,
  refused?: ReturnType<typeof refusalOf>,
): Promise<Response> {
  const context = pageContext(session, item, form);
  const main = [
    field("Name", input("name", form?.get("name") ?? item?.name, { required: true })),
    type === "user" && !item && field("Login", input("login", form?.get("login"), { required: true })),
    type === "user" &&
      field(
        "Password",
        input("password", "", { type: "password", autocomplete: "new-password" }),
        item && "Leave it empty to keep it.",
      ),
    await fieldControls(session, type, form ? fieldsIn(form, type) : (item?.fields ?? {})),
    field(
      "Description",
      html`<textarea name="description" rows="3">${form?.get("description") ?? item?.description}</textarea>`,
    ),
  ];
  const annotations = (await annotationsOf(session, { id: item?.id ?? 0, type })).map((one) =>
    annotationControl(form ? { ...one, value: form.get(`annotation.${one.type.id}`) ?? undefined } : one),
  );
  const own = [
    { title: "Properties", content: html`${main}` },
    ...(annotations.length > 0 ? [{ title: "Annotations", content: html`${annotations}` }] : []),
  ];
  const tabs = await renderTabs(hostOf(session).useAsync(editTabsPoint(type), context), own);
  const near = item ?? parent;
  const body = html`<form method="post" class="card stack">${notice(refused?.message)}${input("version", form?.get("version") ?? item?.version, { type: "hidden" })}${tabs}
<div class="tools"><button class="primary">Save</button>${button(near ? itemUrl(near) : `/list/${type}`, "Cancel")}</div></form>`;
  const title = item ? `Edit ${item.name}` : `New ${describeType(type).title.toLowerCase()}`;
  return show(session, {
    title,
    trail: near && (await trailOf(session, near)),
    body,
    context,
    status: refused?.status,
  });
}
