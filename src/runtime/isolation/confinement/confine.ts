import type { Release } from "../../../bundle/release.js";
import { MortiseError } from "../../../errors/errors.js";
import { RESERVED_ID } from "../../../manifest/identity.js";
import type { Confinement } from "../../../registry/confinement.js";
import { FieldChecks } from "./field-checks.js";
import { refusalOfAttribute } from "./inert-attributes.js";
import { rewriteMarkup } from "./inert-markup.js";

/** In characters. The host's thread reads them. */
const MOST_MARKUP = 2 ** 21;

/** For a sandboxed bundle that has not asked for `<browser/>`. */
export function confine({ id, manifest }: Release, root: string): Confinement {
  const homes = [`${root}/extensions/${id}/`, `${root}/extensions/${RESERVED_ID}/${id}/`];
  const network = manifest.permissions?.network ?? [];
  const refuse = (deed: string): never => {
    const reason = `"${id}" is sandboxed without <browser/>, and may not ${deed}. Do without that, or add <browser/> to its <permissions>.`;
    throw new MortiseError("PERMISSION_DENIED", reason);
  };
  const checkAttribute = (element: string, name: string, value: string): void => {
    const refusal = refusalOfAttribute(element, name, value, network);
    if (refusal) refuse(refusal);
  };
  const fields = new FieldChecks(refuse);
  let markupLength = 0;
  return {
    refuse,
    checkAttribute,
    rewriteMarkup(markup): string {
      markupLength += markup.length;
      if (markupLength > MOST_MARKUP) refuse(`render more than ${MOST_MARKUP} characters at once`);
      return rewriteMarkup(markup, { refuse, checkAttribute });
    },
    resetMarkupLimit(): void {
      markupLength = 0;
    },
    // A proxy may decode the path again, and then resolve it.
    owns: (path) => homes.some((home) => path.startsWith(encodeURI(home))) && !/\.\.|%(2e|2f|5c|25)/i.test(path),
    checkField: (name, value) => fields.check(name, value),
    screenResult: (target, member, isCall, value) => fields.screenResult(target, member, isCall, value),
  };
}
