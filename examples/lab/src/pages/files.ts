import { randomUUID } from "node:crypto";
import { connectionManagerPoint } from "mortise/app";
import { type Html, html } from "mortise/web";
import { membersOf, setMember } from "../model/file-sets.js";
import { addFiles, attachment, type NewFile, readFile } from "../model/files.js";
import { describeType } from "../model/item-types.js";
import { findItems, getItem, type Item, itemUrl } from "../model/items.js";
import { LabError } from "../model/lab-error.js";
import { allows } from "../model/permissions.js";
import { hostOf, type Session } from "../model/session.js";
import { notice, type Pages, show } from "./layout.js";
import { card, choicesOf, field, input, link, readForm, readUpload, refusalOf, select, table } from "./parts.js";

export function addFilePages(app: Pages): void {
  app.get("/upload", ({ var: { session } }) => uploadPage(session));
  app.post("/upload", async ({ req, var: { session }, redirect }) => {
    try {
      const form = await readUpload(req.raw);
      const url = String(form.get("url") ?? "").trim();
      const linked = url ? [{ name: /([^/?#]+)\/*([?#].*)?$/.exec(url)?.[1] ?? "file", content: url }] : [];
      const [first, second] = await addFiles(session, [...(await filesIn(form)), ...linked]);
      if (!first) throw new LabError(400, "Choose a file, or give a URL.");
      return redirect(second ? "/list/file" : itemUrl(first), 303);
    } catch (error) {
      return uploadPage(session, refusalOf(error));
    }
  });
  app.get("/items/:id/download", async ({ req, var: { session } }) => {
    const file = await getItem(session, Number(req.param("id")), "READ", "file");
    return attachment(file.name, await readFile(session, file));
  });
  app.post("/items/:id/files", async ({ req, var: { session }, redirect }) => {
    const form = await readForm(req.raw);
    const item = await setMember(
      session,
      Number(req.param("id")),
      form.get("fileType") ?? "",
      Number(form.get("file")) || undefined,
    );
    return redirect(itemUrl(item), 303);
  });
}

/** Several that come together share a folder. */
export async function filesIn(form: FormData): Promise<NewFile[]> {
  const chosen = form
    .getAll("files")
    .filter((one) => typeof one !== "string")
    .filter(({ name }) => name !== "");
  const folder = chosen.length > 1 ? randomUUID().slice(0, 13) : undefined;
  return Promise.all(
    chosen.map(async (file) => ({ name: file.name, content: new Uint8Array(await file.arrayBuffer()), folder })),
  );
}

export async function fileSetCard(session: Session, item: Item): Promise<Html> {
  const members = await membersOf(session, item);
  const files = (await findItems(session, { type: "file" })).filter(({ permission }) => allows(permission, "USE"));
  const rows = (describeType(item.type).fileTypes ?? []).map((fileType) => {
    const member = members.find((one) => one.fileType === fileType);
    const verdict = member?.valid
      ? html`<span class="badge done">valid</span>`
      : html`<span class="badge error">invalid</span> ${member?.error}`;
    const choice = select("file", [["", "No file"], ...choicesOf(files)], member?.file?.id, {
      "aria-label": `File for ${fileType}`,
    });
    return [
      fileType,
      member && link(member.file),
      member?.valid !== undefined && verdict,
      allows(item.permission, "WRITE") &&
        html`<form method="post" action="${itemUrl(item)}/files" class="tools small">${choice}<button name="fileType" value="${fileType}">Set</button></form>`,
    ];
  });
  return card("File set", table(["Type", "File", "Validation", ""], rows, ""));
}

async function uploadPage(session: Session, refused?: ReturnType<typeof refusalOf>): Promise<Response> {
  const managers = await hostOf(session).useAsync(connectionManagerPoint, undefined).toArray();
  const hint = managers.map(({ displayName, description = "" }) => `${displayName}. ${description}`).join(" ");
  const body = html`<form method="post" enctype="multipart/form-data" class="card stack">${[
    notice(refused?.message),
    field("Files", input("files", "", { type: "file", multiple: true }), "Up to 100 MB in all."),
    managers.length > 0 && field("Or the URL of one that stays where it is", input("url", "", { type: "url" }), hint),
  ]}<button class="primary">Add</button></form>`;
  return show(session, { title: "Add files", body, status: refused?.status });
}
