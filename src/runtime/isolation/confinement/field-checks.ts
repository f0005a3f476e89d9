import { findProperty } from "../../../factories/reflection.js";
import { origins } from "../protocol/imports.js";
import { excerpt } from "./excerpt.js";

// A host's own template may put any field in an attribute. Only a field's name tells a URL from a title that begins
// with "JavaScript:", so these checks go by names.

/** Gives what follows "it may not", if that text may not be in such a field. */
type Rule = (text: string) => string | undefined;

const URL_NAME = /(url|uri|href|src|link|icon|image|form-?action)s?$/i;
const HANDLER_NAME =
  /^(get)?on[-_]?((dbl|aux)?click|(un)?load|error|change|input|submit|reset|select|focus|blur|toggle|scroll|contextmenu|(key|mouse|pointer|touch|drag|animation|transition|focus|before)[-_]?[a-z]+)$/i;
const ACTIVE_URL = /^[\0- ]*((java|vb)script:|blob:|filesystem:|data:(?!image\/))/i;

const urlRule: Rule = (text) => {
  if (text.includes("$SESSION-ID$")) return "have $SESSION-ID$ filled in";
  return ACTIVE_URL.test(text.replace(/[\t\n\r]/g, "")) ? `give the URL ${JSON.stringify(excerpt(text))}` : undefined;
};
const handlerRule: Rule = (text) => (text ? "give an inline script" : undefined);

function ruleFor(name: string): Rule | undefined {
  if (HANDLER_NAME.test(name)) return handlerRule;
  return URL_NAME.test(name) ? urlRule : undefined;
}

/** A method `onClick` may return what it likes, but `getOnClick` and `url` stand for fields. */
function ruleForResult(name: string): Rule | undefined {
  return /^on/i.test(name) && HANDLER_NAME.test(name) ? undefined : ruleFor(name);
}

/** Refuses script in the fields that are named like URLs or event handlers. */
export class FieldChecks {
  readonly #refuse: (deed: string) => never;
  /** By the handle of a function that has come in such a field: the rules for its results, each with that name. */
  readonly #functions = new WeakMap<object, Map<Rule, string>>();
  /** Lists are frozen, and many fields may have the same one. */
  readonly #passed = new Map([urlRule, handlerRule].map((rule) => [rule, new WeakSet<object>()]));

  constructor(refuse: (deed: string) => never) {
    this.#refuse = refuse;
  }

  check(name: string, value: unknown): void {
    const rule = value ? ruleFor(name) : undefined;
    if (rule) this.#apply(rule, name, value);
  }

  screenResult(handle: object, member: string | null, isCall: boolean, value: unknown): unknown {
    if (member !== null) {
      const rule = isCall ? ruleForResult(member) : ruleFor(member);
      return rule ? this.#screen(rule, member, value) : value;
    }
    let result = value;
    for (const [rule, name] of this.#functions.get(handle) ?? []) result = this.#screen(rule, name, result);
    return result;
  }

  #screen(rule: Rule, name: string, value: unknown): unknown {
    if (!(value instanceof Promise)) {
      this.#apply(rule, name, value);
      return value;
    }
    const screened = value.then((ready) => this.#screen(rule, name, ready));
    // The host need not await it.
    screened.catch(() => {});
    return screened;
  }

  #apply(rule: Rule, name: string, given: unknown): void {
    const passed = this.#passed.get(rule) as WeakSet<object>;
    const values = new Set([given]);
    for (const value of values) {
      if (Array.isArray(value)) {
        if (!passed.has(value)) for (const item of value) values.add(item);
        continue;
      }
      const refusal = isChangeable(value) ? "give an object that chooses its own text" : rule(textOf(value));
      if (refusal) this.#refuse(`${refusal} in "${excerpt(name)}"`);
      if (typeof value === "function" && ruleForResult(name)) this.#watch(value, rule, name);
    }
    for (const value of values) if (Array.isArray(value)) passed.add(value);
  }

  #watch(fn: object, rule: Rule, name: string): void {
    const origin = origins.get(fn);
    if (origin?.member !== null) return;
    this.#functions.set(origin.handle, (this.#functions.get(origin.handle) ?? new Map()).set(rule, name));
  }
}

/** Whether it could give one text here, and another in a template. */
function isChangeable(value: unknown): boolean {
  if (Object(value) !== value) return false;
  const isGuests = (key: string): boolean => {
    const descriptor = findProperty(value as object, key);
    return descriptor?.get !== undefined || origins.has(descriptor?.value);
  };
  return ["toString", "valueOf", "then"].some(isGuests) || value instanceof Error || value instanceof Promise;
}

/** Empty for what has no text of its own. */
function textOf(value: unknown): string {
  if (typeof value === "string") return value;
  if (typeof value !== "object" || value === null) return "";
  return typeof findProperty(value, "toString")?.value === "function" ? String(value) : "";
}
