import { parseServlets } from "../manifest/parse-servlets.js";
import type { Content } from "./content.js";
import type { Limits } from "./limits.js";

export interface ServletName {
  readonly name: string;
  readonly className: string;
}

const SERVLETS = /^meta-inf\/servlets\.xml$/i;

/** Undefined if it has none. A list that cannot be read has none, and a web host says what is wrong with it. */
export function servletNames(content: Content, limits: Limits): ServletName[] | undefined {
  const lists = content.paths.filter((path) => SERVLETS.test(path) && content.sizeOf(path) <= limits.manifestBytes);
  const servlets = lists.flatMap((path) => {
    try {
      return parseServlets(content.read(path), {}, limits);
    } catch {
      return [];
    }
  });
  return servlets.length > 0
    ? servlets.map(({ name, servletClass }) => ({ name, className: servletClass.name }))
    : undefined;
}
