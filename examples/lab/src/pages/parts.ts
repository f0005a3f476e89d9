import { attributes, type Html, html } from "mortise/web";
import { collect } from "../model/files.js";
import { type Item, itemUrl } from "../model/items.js";
import { LabError, statusOf } from "../model/lab-error.js";

const MOST_FORM_BYTES = 2 ** 20;

export type Choice = readonly [value: unknown, label: string];

export const link = (item: Item | undefined): Html =>
  item ? html`<a href="${itemUrl(item)}">${item.name}</a>` : html`<span class="soft">not available</span>`;

export const button = (url: string, title: string, kind = ""): Html =>
  html`<a class="mortise-button ${kind}" href="${url}">${title}</a>`;

export const card = (title: string, content: Html): Html =>
  html`<section class="card"><h2>${title}</h2>${content}</section>`;

export const time = (iso: string | undefined): Html =>
  html`${iso && html`<time>${iso.slice(0, 19).replace("T", " ")} UTC</time>`}`;

export const choicesOf = (items: readonly Item[]): Choice[] => items.map(({ id, name }) => [id, name]);

export function field(label: string, control: Html, hint?: string): Html {
  return html`<label class="field"><span>${label}</span>${control}${hint && html`<small>${hint}</small>`}</label>`;
}

export const input = (name: string, value: unknown, more: object = {}): Html =>
  html`<input${attributes({ name, value: value ?? "", ...more })}>`;

export function select(name: string, choices: readonly Choice[], chosen: unknown, more: object = {}): Html {
  const selected = [chosen ?? []].flat().map(String);
  const options = choices.map(
    ([value, label]) =>
      html`<option${attributes({ value: String(value), selected: selected.includes(String(value)) })}>${label}</option>`,
  );
  return html`<select${attributes({ name, ...more })}>${options}</select>`;
}

export function table(head: readonly string[], rows: readonly (readonly unknown[])[], empty: string): Html {
  if (rows.length === 0) return html`<p class="soft">${empty}</p>`;
  const body = rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`);
  return html`<div class="scroll"><table><thead><tr>${head.map((title) => html`<th scope="col">${title}</th>`)}</tr></thead><tbody>${body}</tbody></table></div>`;
}

/** Those with no value are left out. */
export function facts(pairs: readonly (readonly [string, unknown])[]): Html {
  const shown = pairs.filter(([, value]) => value !== undefined && String(value) !== "");
  return html`<dl>${shown.map(([term, value]) => html`<dt>${term}</dt><dd>${value}</dd>`)}</dl>`;
}

export async function readForm({ body }: Request): Promise<URLSearchParams> {
  const bytes = await collect(body?.values({ preventCancel: true }) ?? [], MOST_FORM_BYTES);
  return new URLSearchParams(Buffer.from(bytes).toString());
}

export async function readUpload({ body, headers }: Request): Promise<FormData> {
  const bytes = await collect(body?.values({ preventCancel: true }) ?? []);
  return new Response(bytes, { headers: { "content-type": headers.get("content-type") ?? "" } })
    .formData()
    .catch(() => Promise.reject(new LabError(400, "The upload is not a form.")));
}

/** For a form that is shown again with what was wrong. Anything but a refusal is thrown on. */
export function refusalOf(error: unknown): { readonly status: number; readonly message: string } {
  const status = statusOf(error);
  if (status === undefined) throw error;
  return { status, message: (error as Error).message };
}
