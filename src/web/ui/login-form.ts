import { type ZodType, z } from "zod";
import type { InvocationContext } from "../../registry/factory.js";
import { attributes, type Html, html } from "../html.js";
import { ELEMENT_SHAPE, type ElementAction, elementAttributes, optionalText, pageOf } from "./element.js";

export interface LoginFormAction extends ElementAction {
  readonly title?: string;
  readonly help?: string;
  readonly loginPrompt?: string;
  readonly loginPlaceholder?: string;
  readonly passwordPrompt?: string;
  readonly passwordPlaceholder?: string;
  /** Adds a third field, such as for a one-time code. */
  readonly extraPrompt?: string;
  readonly extraPlaceholder?: string;
}

export const loginFormSchema: ZodType<LoginFormAction, LoginFormAction> = z.object({
  ...ELEMENT_SHAPE,
  title: optionalText,
  help: optionalText,
  loginPrompt: optionalText,
  loginPlaceholder: optionalText,
  passwordPrompt: optionalText,
  passwordPlaceholder: optionalText,
  extraPrompt: optionalText,
  extraPlaceholder: optionalText,
});

/** The fields `login`, `password` and `extra`, and `login-form` with the extension's id. The host adds the `<form>`. */
export function renderLoginForm(form: LoginFormAction, context: InvocationContext): Html {
  if (form.visible === false) return html``;
  const field = (prompt: string, input: Record<string, unknown>): Html =>
    html`<label><span>${prompt}</span><input${attributes(input)}></label>`;
  return html`<fieldset${elementAttributes(form, pageOf(context), "mortise-login")}>${[
    form.title && html`<legend>${form.title}</legend>`,
    form.help && html`<p>${form.help}</p>`,
    html`<input${attributes({ type: "hidden", name: "login-form", value: context.extension.id })}>`,
    field(form.loginPrompt ?? "Login", { name: "login", placeholder: form.loginPlaceholder, autocomplete: "username" }),
    field(form.passwordPrompt ?? "Password", {
      name: "password",
      type: "password",
      placeholder: form.passwordPlaceholder,
      autocomplete: "current-password",
    }),
    form.extraPrompt &&
      field(form.extraPrompt, { name: "extra", placeholder: form.extraPlaceholder, autocomplete: "one-time-code" }),
  ]}</fieldset>`;
}
