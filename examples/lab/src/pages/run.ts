import { type Form, jobsOf, type PluginParameter, type Values } from "mortise/jobs";
import { type Html, html } from "mortise/web";
import { fileReference, STAGED } from "../jobs/references.js";
import { findItems, getItem, itemUrl } from "../model/items.js";
import { LabError } from "../model/lab-error.js";
import { hostOf, type Session } from "../model/session.js";
import { addImportPage } from "./import.js";
import { notice, type Pages, show } from "./layout.js";
import { button, type Choice, field, input, link, readForm, select } from "./parts.js";

const PREFIX = "parameter:";

/** For a plug-in that takes a bioassay set and gives one, the lab answers these. The last four are about text files. */
const SUPPLIED: Values = {
  ...{ input: STAGED, output: STAGED, format: "bfs-serial" },
  ...{ charset: undefined, decimal: undefined, replicates: undefined, transform: undefined },
};

const parametersOf = (form: Form | undefined): PluginParameter[] =>
  form?.parameters.filter((one) => "name" in one) ?? [];

export function addRunPages(app: Pages): void {
  addImportPage(app);
  app.on(["GET", "POST"], "/items/:id/run/:plugin", async ({ req, var: { session }, redirect }) => {
    const item = await getItem(session, Number(req.param("id")), "WRITE");
    const jobs = jobsOf(hostOf(session));
    const [owner, pluginId, configurationId] = [
      session.user.login,
      req.param("plugin"),
      req.query("configuration") || undefined,
    ];
    const context = { item: item.type, type: "ITEM", id: String(item.id) } as const;
    const offered = await jobs.plugins.inContext(owner, context, { ...item, ...item.fields });
    const { plugin } =
      offered.find((match) => match.plugin.id === pluginId && match.configurationId === configurationId) ?? {};
    if (!plugin) throw new LabError(404, "That plug-in is not offered for this item.");
    const supplied = item.type === "bioassayset" && plugin.mainType === "ANALYZE" ? SUPPLIED : {};
    const talk = (steps: readonly Values[]): ReturnType<typeof jobs.dialogue> =>
      jobs.dialogue({ pluginId, owner, configurationId, context, steps });

    // Each earlier step is a hidden field, so the server keeps nothing between them.
    const sent = req.method === "POST" ? await readForm(req.raw) : undefined;
    const given = sent ? [...sent.getAll("step").map((step) => new URLSearchParams(step)), sent] : [];
    const steps: Values[] = [];
    let state = await talk(steps);
    for (const form of given) {
      steps.push(answersIn(form, state.forms.at(-1), supplied));
      state = await talk(steps);
      if (state.done || state.errors.length > 0) break;
    }
    if (state.done)
      return redirect(`/jobs/${(await jobs.submit({ pluginId, owner, configurationId, context, steps })).id}`, 303);

    const at = state.forms.length - 1;
    const form = state.forms[at] as Form;
    const earlier = given.slice(0, at).map((one) => {
      const own = new URLSearchParams([...one].filter(([key]) => key.startsWith(PREFIX)));
      return input("step", own, { type: "hidden" });
    });
    const controls: Html[] = [];
    for (const entry of form.parameters) {
      if ("section" in entry) controls.push(html`<h3>${entry.section}</h3>`);
      else if (!Object.hasOwn(supplied, entry.name))
        controls.push(await control(session, entry, steps[at]?.[entry.name] ?? entry.default));
    }
    const errors = state.errors.map(({ parameter, message }) =>
      notice(parameter ? `${parameter}: ${message}` : message),
    );
    const body = html`<form method="post" class="card stack">${form.title && html`<h2>${form.title}</h2>`}<p>${form.description ?? plugin.about.description}</p>
${errors}${earlier}${controls}<div class="tools"><button class="primary">Run</button>${button(itemUrl(item), "Cancel")}</div></form>`;
    return show(session, {
      title: plugin.about.name ?? pluginId,
      trail: link(item),
      body,
      status: errors.length > 0 ? 400 : 200,
    });
  });
}

function answersIn(sent: URLSearchParams, form: Form | undefined, supplied: Values): Values {
  const answers = parametersOf(form).map(({ name, multiple }) => {
    const texts = sent
      .getAll(PREFIX + name)
      .flatMap((text) => (multiple ? text.split(/\r?\n/) : text))
      .filter(Boolean);
    return [name, Object.hasOwn(supplied, name) ? supplied[name] : multiple && texts.length > 0 ? texts : texts[0]];
  });
  return Object.fromEntries(answers);
}

async function control(session: Session, parameter: PluginParameter, value: unknown): Promise<Html> {
  const { name, label = name, description, type, multiple, options, default: fallback } = parameter;
  let choices = options?.map((one): Choice => (typeof one === "object" ? [one.value, one.label] : [one, String(one)]));
  if (type === "boolean")
    choices = [
      [true, "yes"],
      [false, "no"],
    ];
  if (type === "file") choices = (await findItems(session, { type })).map((file) => [fileReference(file), file.name]);
  const key = PREFIX + name;
  if (choices) {
    const blank: Choice[] = multiple || fallback !== undefined ? [] : [["", ""]];
    return field(label, select(key, [...blank, ...choices], value, { multiple: Boolean(multiple) }), description);
  }
  const kind = parameter.format ?? (type === "date" ? "date" : "text");
  if (!multiple) return field(label, input(key, value, { type: kind }), description);
  return field(
    label,
    html`<textarea name="${key}" rows="3">${[value ?? []].flat().join("\n")}</textarea>`,
    `${description ?? label}. One on each line.`,
  );
}
