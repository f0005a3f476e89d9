import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, relative, sep } from "node:path";
import type { HostRecord } from "../store/host-record.js";
import { ORIGIN } from "../store/origin.js";
import type { Store } from "../store/store.js";
import { StoredDocument } from "../store/stored-document.js";
import { realPathOf } from "../system/real-path.js";

/**
 * What the latest host recorded, with its paths as the next one will have them. Otherwise the command, run in a copy of
 * an application, would change the original's files.
 */
export async function followMove(record: HostRecord, store: Store, stateDirectory: string): Promise<HostRecord> {
  const origin = new StoredDocument(store, ORIGIN);
  await origin.refresh();
  const { stateDirectory: stateThen, workingDirectory: workingThen } = origin.value;
  if (!stateThen) return record;
  const stateNow = realPathOf(stateDirectory);
  if (stateNow !== stateThen) return shifted(record, (path) => join(stateNow, relative(stateThen, path)));
  if (!workingThen || isInside(stateThen, workingThen) || !isAnotherRelease(workingThen)) return record;
  // A host that still runs has its folders where they were.
  if ((await store.listReports()).length > 0) return record;
  return shifted(record, (path) =>
    isInside(path, workingThen) ? join(process.cwd(), relative(workingThen, path)) : path,
  );
}

/** Whether this is beside the folder where the host ran, and is reached by a link such as `current` or has replaced it. */
function isAnotherRelease(former: string): boolean {
  const [here, asTyped] = [process.cwd(), process.env.PWD];
  const isLinked =
    asTyped !== undefined && realPathOf(asTyped) === here && realPathOf(dirname(asTyped)) !== dirname(here);
  return dirname(here) === dirname(former) && (isLinked || !existsSync(former));
}

function shifted(record: HostRecord, shift: (path: string) => string): HostRecord {
  const follow = (path: string): string => {
    const moved = shift(path);
    return existsSync(moved) && realPathOf(moved) !== realPathOf(path) ? moved : path;
  };
  return { ...record, directories: record.directories.map(follow), files: record.files.map(follow) };
}

function isInside(path: string, folder: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}
