import { detectFormat, memorySource } from "base-formats";
import { jobsOf } from "mortise/jobs";
import { html } from "mortise/web";
import { fileReference, STAGED } from "../jobs/references.js";
import { deleteItem } from "../model/changes.js";
import { addFiles, type NewFile } from "../model/files.js";
import { findItems, getItem, type Item } from "../model/items.js";
import { LabError } from "../model/lab-error.js";
import { allows } from "../model/permissions.js";
import { hostOf, type Session } from "../model/session.js";
import { filesIn } from "./files.js";
import { notice, type Pages, show } from "./layout.js";
import { choicesOf, field, input, readUpload, refusalOf, select } from "./parts.js";

const OPTIONS = ["charset", "decimal", "replicates", "transform"];

export function addImportPage(app: Pages): void {
  app.get("/import", ({ req, var: { session } }) => importPage(session, req.query()));
  app.post("/import", async ({ req, var: { session }, redirect }) => {
    let uploaded: Item[] = [];
    try {
      const form = await readUpload(req.raw);
      const files = await filesIn(form);
      const main = await mainOf(files);
      uploaded = await addFiles(session, files);
      const file =
        uploaded[main] ?? (form.get("file") && (await getItem(session, Number(form.get("file")), "USE", "file")));
      if (!file) throw new LabError(400, "Choose a file.");
      return redirect(`/jobs/${await submitImport(session, file, form)}`, 303);
    } catch (error) {
      for (const { id } of uploaded) await deleteItem(session, id);
      return importPage(session, req.query(), refusalOf(error));
    }
  });
}

/** Of several files, the one that names the others. */
async function mainOf(files: readonly NewFile[]): Promise<number> {
  if (files.length < 2) return 0;
  for (const [index, { content }] of files.entries())
    if ((await detectFormat(memorySource(content)).catch(() => undefined)) === "bfs") return index;
  throw new LabError(400, "Import one file at a time, or all the files of one BFS with its metadata file.");
}

/** The first importer that knows the file gets it. Resolves to the job's id. */
async function submitImport(session: Session, file: Item, form: FormData): Promise<string> {
  const jobs = jobsOf(hostOf(session));
  const owner = session.user.login;
  const id = String(form.get("experiment") ?? "");
  if (id) await getItem(session, Number(id), "WRITE", "experiment");
  const [match] = await jobs.plugins.detect(owner, fileReference(file));
  if (!match) {
    const mend = hostOf(session).manager.getBundle("base-formats")
      ? "It should be a BASEfile, a BFS, or a TSV or CSV table of numbers. Save a workbook as CSV."
      : "The bundle base-formats is off. Ask an administrator to enable it.";
    throw new LabError(400, `No importer knows ${file.name}. ${mend}`);
  }
  const options = Object.fromEntries(
    OPTIONS.flatMap((name) => (form.get(name) ? [[name, String(form.get(name))]] : [])),
  );
  const job = await jobs.submit({
    ...{
      owner,
      pluginId: match.plugin.id,
      configurationId: match.configurationId,
      name: `Import of ${file.name}`.slice(0, 255),
    },
    context: id ? { item: "experiment", type: "ITEM", id } : undefined,
    parameters: { ...options, input: fileReference(file), output: STAGED, format: "bfs-serial" },
  });
  return job.id;
}

async function importPage(
  session: Session,
  query: Record<string, string>,
  refused?: ReturnType<typeof refusalOf>,
): Promise<Response> {
  const experiments = (await findItems(session, { type: "experiment" })).filter(({ permission }) =>
    allows(permission, "WRITE"),
  );
  const file = query.file ? await getItem(session, Number(query.file), "USE", "file") : undefined;
  const options = [
    field(
      "Logged values",
      select(
        "transform",
        [
          ["", "No, or as the file says"],
          ["LOG2", "log2"],
          ["LOG10", "log10"],
        ],
        "",
      ),
    ),
    field(
      "Decimal mark",
      select(
        "decimal",
        [
          ["", "As the table shows"],
          ["point", "Point"],
          ["comma", "Comma"],
        ],
        "",
      ),
    ),
    field(
      "A reporter on several rows of a table",
      select(
        "replicates",
        [
          ["", "Is a mistake"],
          ["true", "Is replicate spots"],
        ],
        "",
      ),
    ),
    field("Charset", input("charset", ""), "For a file that is not UTF-8 or UTF-16, such as windows-1251."),
  ];
  const body = html`<form method="post" enctype="multipart/form-data" class="card stack">${[
    notice(refused?.message),
    file
      ? html`<p>${file.name}</p>${input("file", file.id, { type: "hidden" })}`
      : field(
          "File",
          input("files", "", { type: "file", multiple: true, required: true }),
          "A BASEfile, a TSV or CSV table, or all the files of a BFS. The format is detected.",
        ),
    field("Into", select("experiment", [["", "A new experiment"], ...choicesOf(experiments)], query.experiment)),
  ]}<details><summary>If the file needs explaining</summary><div class="stack">${options}</div></details><button class="primary">Import</button></form>`;
  return show(session, { title: "Import data", body, status: refused?.status });
}
