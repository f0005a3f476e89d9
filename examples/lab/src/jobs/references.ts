import { join } from "node:path";
import type { FileResolver } from "mortise/jobs";
import { writeWhole } from "../model/cache.js";
import { readFile } from "../model/files.js";
import { findItems, getItem, type Item } from "../model/items.js";
import { LabError } from "../model/lab-error.js";
import { type Lab, openSession, type Session } from "../model/session.js";

/** The name for a file or path that the job's process stages itself: the source set, and the result. */
export const STAGED = "staged";

export const fileReference = ({ id }: Item): string => `file/${id}`;

export async function ownerSession(lab: Lab, owner: string): Promise<Session> {
  const session = await openSession(lab, owner, "all");
  if (session) return session;
  throw new LabError(403, `${owner} has no account, or it is disabled.`);
}

/** A job names files by their ids, and gets a copy of one only if its owner may use it. */
export function resolveFiles(lab: Lab): FileResolver {
  return async ({ kind, name, owner }) => {
    if (name === STAGED) return join(lab.cacheDirectory, STAGED, kind);
    const id = kind === "file" ? /^file\/(\d+)$/.exec(name)?.[1] : undefined;
    if (id === undefined) throw new LabError(400, `The lab has no ${kind} ${JSON.stringify(name)}.`);
    const session = await ownerSession(lab, owner);
    const file = await getItem(session, Number(id), "USE", "file");
    const { folder } = file.fields;
    const all = folder ? await findItems(session, { type: "file" }) : [];
    // A file can be renamed to anything, but only a plain name may become part of a path.
    const pathOf = (one: Item): string =>
      join(lab.cacheDirectory, id, `for-${session.user.id}`, one.name.replace(/[/\\]|^\.\.?$/g, "_"));
    for (const one of [...all.filter((other) => other.fields.folder === folder && other.id !== file.id), file])
      await writeWhole(pathOf(one), await readFile(session, one));
    return pathOf(file);
  };
}
