import { type Html, html } from "mortise/web";
import type { Annotation } from "../model/annotations.js";
import {
  describeType,
  type FieldDescription,
  fieldsOf,
  type ItemType,
  isItemType,
  ROLE_KEYS,
  roleKeyTitle,
} from "../model/item-types.js";
import { findItems } from "../model/items.js";
import { allows, describeBits, LEVELS, Permission } from "../model/permissions.js";
import type { Session } from "../model/session.js";
import { type Choice, choicesOf, field, input, select } from "./parts.js";

const YES_NO: readonly Choice[] = [
  ["", ""],
  ["true", "yes"],
  ["false", "no"],
];
const ROLE_LEVELS = [0, ...LEVELS.map(([bits]) => bits)]
  .flatMap((bits) => [bits, bits | Permission.CREATE])
  .concat(Permission.DENIED);

const editable = (type: ItemType): FieldDescription[] => fieldsOf(type).filter(({ readOnly }) => !readOnly);

/** What is not a number stays text, for the check to refuse by name. */
function typed(text: string | null, type: string | undefined): unknown {
  if (!text?.trim()) return undefined;
  if (type === "boolean") return text === "true";
  return (type === "number" || type === "integer") && Number.isFinite(Number(text)) ? Number(text) : text;
}

export function fieldsIn(form: URLSearchParams, type: ItemType): Record<string, unknown> {
  const read = ({ name, type: kind, refersTo }: FieldDescription): unknown => {
    if (kind === "array") return form.getAll(name).map((text) => (refersTo ? Number(text) : text));
    if (kind === "object") return Object.fromEntries(ROLE_KEYS.map((key) => [key, Number(form.get(`${name}.${key}`))]));
    return typed(form.get(name), kind);
  };
  return Object.fromEntries(editable(type).map((one) => [one.name, read(one)]));
}

export function annotationIn(form: URLSearchParams, { type }: Annotation): unknown {
  return typed(form.get(`annotation.${type.id}`), type.fields.valueType);
}

export async function fieldControls(
  session: Session,
  type: ItemType,
  values: Readonly<Record<string, unknown>>,
): Promise<Html[]> {
  const controls: Html[] = [];
  for (const one of editable(type)) {
    const { name, title, type: kind } = one;
    const value = values[name];
    const choices = await choicesFor(session, one, value);
    if (kind === "object") controls.push(roleGrid(name, (value ?? {}) as Record<string, number>));
    else if (kind === "array") controls.push(field(title, select(name, choices ?? [], value, { multiple: true })));
    else if (kind === "boolean") controls.push(field(title, select(name, YES_NO.slice(1), value === true)));
    else controls.push(field(title, choices ? select(name, [["", ""], ...choices], value) : input(name, value)));
  }
  return controls;
}

export function annotationControl({ type: { id, name, fields }, value }: Annotation): Html {
  const key = `annotation.${id}`;
  const control = fields.valueType === "boolean" ? select(key, YES_NO, value) : input(key, value);
  return field(fields.unit ? `${name} (${fields.unit})` : name, control);
}

async function choicesFor(
  session: Session,
  { refersTo, ...node }: FieldDescription,
  value: unknown,
): Promise<Choice[] | undefined> {
  if (!refersTo)
    return (node.enum ?? node.items?.enum)?.map((one) => [one, isItemType(one) ? describeType(one).title : one]);
  const linked = [value ?? []].flat();
  const items = (await findItems(session, { type: refersTo })).filter(
    ({ id, permission }) => allows(permission, "USE") || linked.includes(id),
  );
  // A link that this user cannot see must survive their save.
  const hidden = linked.filter((id) => !items.some((item) => item.id === id));
  return [...choicesOf(items), ...hidden.map((id): Choice => [id, "(not available)"])];
}

function roleGrid(name: string, values: Readonly<Record<string, number>>): Html {
  const rows = ROLE_KEYS.map((key) => {
    const levels = [...new Set([...ROLE_LEVELS, values[key] ?? 0])].map((bits): Choice => [bits, describeBits(bits)]);
    return field(roleKeyTitle(key), select(`${name}.${key}`, levels, values[key] ?? 0));
  });
  return html`<div class="columns">${rows}</div>`;
}
