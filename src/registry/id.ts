import { MortiseError } from "../errors/errors.js";

/** A colon only joins an extension's id to a point's, where one extension has several `<ref>`s. */
const ID = /^\w(?:[\w.-]{0,198}[\w-])?(?::\w[\w.-]{0,199})?$/;

export const ID_RULE =
  'Use up to 200 letters (a-z), digits, ".", "_" and "-", with no "." or "-" first and no "." last.';

export function isId(id: unknown): id is string {
  return typeof id === "string" && ID.test(id);
}

export function checkId(id: unknown, what: string): asserts id is string {
  if (!isId(id)) throw new MortiseError("INVALID_ID", `${JSON.stringify(id)} cannot be the id of ${what}. ${ID_RULE}`);
}

/** By code unit, so that no order depends on the locale. */
export function compareIds(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
